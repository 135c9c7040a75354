import { createHash } from 'node:crypto';
import Type, { type Static } from 'typebox';
import { redactScenario } from '../lab/redact.js';
import type { Scenario } from '../lab/scenario.js';
import { InputError } from '../sim/input-error.js';
import type { RunOptions } from './run-scenario.js';

const MAX_CASES = 1_000_000;
/** On the fault axis: the scenario as it is. */
const NO_FAULT = 'none';

/** Everything that decides which cases a sweep has and how each one runs. An empty axis is not swept. */
export const SweepPlanSchema = Type.Object({
  scenario: Type.String({ description: "The scenario's path, as it was given" }),
  fingerprint: Type.String({ description: "Of the scenario's content, without its keys" }),
  seeds: Type.Array(Type.Integer(), { minItems: 1 }),
  profiles: Type.Array(Type.String()),
  nics: Type.Array(Type.String()),
  faults: Type.Array(Type.String()),
  duration: Type.Optional(Type.String()),
  stallLimitS: Type.Optional(Type.Number()),
});
export type SweepPlan = Static<typeof SweepPlanSchema>;

export interface SweepCase {
  readonly seed: number;
  readonly profile: string | undefined;
  readonly fault: string | undefined;
}

/** One of `count` equal parts of a sweep, from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export const fingerprintOf = (scenario: Scenario): string =>
  createHash('sha256')
    .update(JSON.stringify(redactScenario(scenario)))
    .digest('hex')
    .slice(0, 16);

export function caseCount({ seeds, profiles, faults }: SweepPlan): number {
  const count = seeds.length * (profiles.length || 1) * (faults.length || 1);
  if (count > MAX_CASES) throw new InputError(`a sweep can have ${MAX_CASES} cases, and this has ${count}`);
  return count;
}

/** Cases are numbered from 0, with the seed changing fastest and the profile slowest. */
export function caseAt({ seeds, profiles, faults }: SweepPlan, index: number): SweepCase {
  const row = Math.floor(index / seeds.length);
  const perProfile = faults.length || 1;
  return {
    seed: seeds[index % seeds.length] as number,
    profile: profiles[Math.floor(row / perProfile)],
    fault: faults[row % perProfile],
  };
}

/** Shards take cases in turn, so that a slow profile or fault is spread over all of them. */
export function casesOf(plan: SweepPlan, shard: Shard = { index: 1, count: 1 }): number[] {
  return [...Array(caseCount(plan)).keys()].filter((index) => index % shard.count === shard.index - 1);
}

export function caseOptions(plan: SweepPlan, index: number): RunOptions & { faults: string[] } {
  const { seed, profile, fault = NO_FAULT } = caseAt(plan, index);
  const { nics, duration, stallLimitS } = plan;
  return { seed, profile, nics, duration, stallLimitS, faults: fault === NO_FAULT ? [] : [fault] };
}

/** The arguments of `phclab` that run this one case again. */
export function replayArguments(plan: SweepPlan, index: number): string[] {
  const { seed, profile, nics, faults, duration, stallLimitS } = caseOptions(plan, index);
  const flags = { seed, profile, nic: nics, fault: faults, duration, 'stall-limit': stallLimitS };
  return [
    'run',
    plan.scenario.replace(/^-/, './-'),
    ...Object.entries(flags).flatMap(([flag, values]) =>
      [values ?? []].flat().flatMap((value) => [`--${flag}`, String(value)]),
    ),
  ];
}

/** Reads `1-20`, `7` or `1-5,9`. */
export function parseSeeds(text: string): number[] {
  const seeds = new Set<number>();
  for (const part of text.split(',')) {
    const [, from, to = from] = /^\s*(\d+)\s*(?:(?:-|–|\.\.)\s*(\d+)\s*)?$/.exec(part) ?? [];
    const [first, last] = [Number(from), Number(to)];
    if (!Number.isSafeInteger(last) || first > last)
      throw new InputError(`"${part}" is not a seed or a range of them, such as 7 or 1-20`, ['--seeds']);
    if (seeds.size + last - first >= MAX_CASES)
      throw new InputError(`can be ${MAX_CASES} at most`, ['--seeds']);
    for (let seed = first; seed <= last; seed++) seeds.add(seed);
  }
  return [...seeds];
}

/** Reads `2/8`. */
export function parseShard(text: string): Shard {
  const [index = 0, count = 0] = /^\s*(\d{1,6})\s*\/\s*(\d{1,6})\s*$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`"${text}" is not I/N with I from 1 to N, such as 1/4`, ['--shard']);
}
