import { join } from 'node:path';
import Type, { type Static } from 'typebox';
import { InputError } from '../../sim/input-error.js';
import { Fields, Parsed } from '../../sim/validate.js';
import { logName, LogTail, quoteLine } from '../log-tail.js';
import { type Check, type CheckContext, timeText, Window, WINDOW_FIELDS } from './check.js';
import { PROGRAM_FIELDS, programIndices } from './program.js';

function patternOf(source: string): RegExp {
  if (source === '') throw new InputError('is empty, and so would match every line');
  try {
    return new RegExp(source);
  } catch (error) {
    const cause = (error as Error).message.split(': ').at(-1);
    throw new InputError(`is not a regular expression (${cause}); put \\ before a literal ( ) [ ] * + or ?`);
  }
}

export const LogExpectation = Fields(
  {
    log: Parsed({ type: 'string', description: 'A regular expression, tried on each line' }, patternOf),
    ...PROGRAM_FIELDS,
    present: Type.Optional(Type.Boolean({ default: true })),
    ...WINDOW_FIELDS,
  },
  "A line that a host's programs must, or must not, print",
);

interface Match {
  /** Such as `line 3 of a.0.log`. */
  readonly place: string;
  readonly line: string;
  /** When the log was next read: within a second of the line. */
  readonly byNs: bigint;
}

export function logCheck(spec: Static<typeof LogExpectation>, context: CheckContext): Check {
  const { host, program, present = true } = spec;
  const { lab, sampler, logFolder = '' } = context;
  const pattern = patternOf(spec.log);
  const logs = programIndices(spec, context).map((index) => {
    const name = logName(host, index);
    return { name, tail: new LogTail(join(logFolder, name)), lines: 0 };
  });
  const window = new Window(spec, context);
  let phase: 'early' | 'open' | 'closed' = window.fromNs > 0n ? 'early' : 'open';
  const matches: { early?: Match; open?: Match } = {};

  /** With `toEnd`, a last line that lacks its line end counts too. */
  const read = (toEnd = false): void => {
    if (phase === 'closed' || matches.open) return;
    const current = phase;
    for (const log of logs) {
      const look = (line: string, number: number): void => {
        if (!matches[current] && pattern.test(line))
          matches[current] = { place: `line ${number} of ${log.name}`, line, byNs: lab.nowNs };
      };
      for (const line of log.tail.lines()) look(line, ++log.lines);
      if (toEnd && log.tail.unfinished !== '') look(log.tail.unfinished, log.lines + 1);
    }
  };
  const enter = (next: typeof phase) => (): void => {
    read(next === 'closed');
    phase = next;
  };
  const who = program === undefined ? host : `${host}.${program}`;
  const expected = `${who} ${present ? 'logs' : 'never logs'} /${spec.log}/`;

  return {
    start() {
      sampler.untilStopped(sampler.sampled.on(() => read()));
      if (phase === 'early') sampler.at(window.fromNs, enter('open'));
      if (window.untilNs !== undefined) sampler.at(window.untilNs, enter('closed'));
    },
    verdicts: () => [
      window.verdict(expected, () => {
        read(true);
        const { early, open } = matches;
        if (!open) {
          const but = early ? `, but for ${early.place}, ${window.tooEarly}` : '';
          return { passed: !present, seen: `no such line${but}` };
        }
        const seen = `${open.place}, by ${timeText(open.byNs)}: ${quoteLine(open.line)}`;
        return { passed: present, seen, atS: Number(open.byNs) / 1e9 };
      }),
    ],
  };
}
