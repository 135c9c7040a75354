import Type from 'typebox';
import { type FieldPath, InputError } from '../sim/input-error.js';
import { durationNs } from '../sim/units.js';
import { Fields, Parsed } from '../sim/validate.js';
import type { Scenario } from './scenario.js';
import { Duration } from './schema/quantities.js';
import { splitWords } from './words.js';

const Command = Parsed(
  { type: 'string', description: 'A program and its arguments; no shell runs' },
  splitWords,
);

const VariableName = Parsed({ type: 'string' }, (name: string) => {
  if (!/^[^=\0]+$/.test(name)) throw new InputError('a variable needs a name, without "="');
});

const VariableValue = Parsed(
  { type: ['string', 'number', 'boolean'] },
  (value: string | number | boolean) => {
    if (String(value).includes('\0')) throw new InputError('cannot hold a NUL character');
  },
);

export const ProgramsSchema = Type.Array(
  Type.Union([
    Command,
    Fields({
      command: Command,
      at: Type.Optional(Duration),
      privileged: Type.Optional(Type.Boolean({ default: true })),
      context: Type.Optional(Type.String({ minLength: 1, maxLength: 255 })),
      env: Type.Optional(
        Type.Record(Type.String(), VariableValue, { maxProperties: 256, propertyNames: VariableName }),
      ),
    }),
  ]),
  { maxItems: 64 },
);

/** One entry of a host's `run`. */
export interface ProgramEntry {
  readonly host: string;
  readonly index: number;
  /** Where it stands in the scenario. */
  readonly path: FieldPath;
  readonly command: string;
  readonly words: readonly string[];
  readonly atNs: bigint;
  readonly privileged: boolean;
  readonly securityContext?: string;
  readonly env: Readonly<Record<string, string>>;
}

/** In listed order. */
export function programsOf({ hosts }: Scenario): ProgramEntry[] {
  return Object.entries(hosts).flatMap(([host, { run = [] }]) =>
    run.map((entry, index) => {
      const spec = typeof entry === 'string' ? { command: entry } : entry;
      return {
        host,
        index,
        path: ['hosts', host, 'run', index],
        command: spec.command,
        words: splitWords(spec.command),
        atNs: durationNs(spec.at ?? 0),
        privileged: spec.privileged ?? true,
        securityContext: spec.context,
        env: Object.fromEntries(Object.entries(spec.env ?? {}).map(([name, value]) => [name, String(value)])),
      };
    }),
  );
}
