import { parse } from 'yaml';
import { type FaultEvent, FaultEventSchema } from '../lab/faults/table.js';
import { createLab, type Lab } from '../lab/lab.js';
import { NicSchema } from '../lab/nic.js';
import { amendScenario } from '../lab/scenario-file.js';
import { type Scenario, ScenarioSchema } from '../lab/scenario.js';
import { PositiveDuration } from '../lab/schema/quantities.js';
import { inField, InputError, unknownName } from '../sim/input-error.js';
import type { Quantity } from '../sim/units.js';
import { validate } from '../sim/validate.js';

/** Changes to a scenario for one run. Each is a flag of `phclab run`. */
export interface Variant {
  readonly seed?: number;
  readonly duration?: Quantity;
  /** Takes the place of the profile of each NIC in `nics`, or of every NIC. */
  readonly profile?: string;
  readonly nics?: readonly string[];
  /** Beside the scenario's events. As text, one is written `tx-timestamp-drop,nic=a.eth0,at=5m`. */
  readonly faults?: readonly (FaultEvent | string)[];
}

/** Builds the lab of a scenario's variant. An error in a change names its flag. */
export function variantLab(scenario: Scenario, variant: Variant): Lab {
  const { seed, duration, faults = [] } = variant;
  const changes: Partial<Scenario> = { hosts: reprofiled(scenario.hosts, variant) };
  if (seed !== undefined)
    changes.seed = inField(['--seed'], () => validate(ScenarioSchema.properties.seed, seed));
  if (duration !== undefined)
    changes.duration = inField(['--duration'], () => validate(PositiveDuration, duration));
  const lab = createLab(amendScenario(scenario, changes));
  for (const fault of faults)
    inField(['--fault'], () => lab.inject(typeof fault === 'string' ? parseFault(fault) : fault));
  return lab;
}

function parseFault(text: string): FaultEvent {
  const flow = text.trim().startsWith('{') ? text : `{fault: ${text.replaceAll('=', ': ')}}`;
  let fields: unknown;
  try {
    fields = parse(flow, { logLevel: 'error' });
  } catch {
    throw new InputError(
      `"${text}" is not a fault; write it like tx-timestamp-drop,nic=a.eth0,at=5m,for=10s`,
    );
  }
  return validate(FaultEventSchema, fields);
}

function reprofiled(hosts: Scenario['hosts'], { profile, nics = [] }: Variant): Scenario['hosts'] {
  if (profile === undefined) {
    if (nics.length > 0)
      throw new InputError('chooses the NICs that get a profile, so give one too', ['--nic']);
    return hosts;
  }
  const change = { profile: inField(['--profile'], () => validate(NicSchema.properties.profile, profile)) };
  const known: string[] = [];
  const changed = mapValues(hosts, (spec, host) => ({
    ...spec,
    nics: mapValues(spec.nics ?? {}, (nic, name) => {
      known.push(`${host}.${name}`);
      return nics.length === 0 || nics.includes(`${host}.${name}`) ? { ...nic, ...change } : nic;
    }),
  }));
  const unknown = nics.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new InputError(unknownName('NIC', unknown, known), ['--nic']);
  return changed;
}

const mapValues = <T>(record: Record<string, T>, change: (value: T, key: string) => T): Record<string, T> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
