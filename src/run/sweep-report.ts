import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import Type, { type Static } from 'typebox';
import { parseVersioned } from '../lab/versioned.js';
import { InputError } from '../sim/input-error.js';
import { jsonText, prepareFolder, writeText } from './files.js';
import { junitXml, type TestCase } from './junit.js';
import {
  caseAt,
  caseCount,
  casesOf,
  replayArguments,
  type Shard,
  type SweepPlan,
  SweepPlanSchema,
} from './sweep-plan.js';

const CaseResultSchema = Type.Object({
  index: Type.Integer({ minimum: 0 }),
  seed: Type.Integer(),
  profile: Type.Optional(Type.String()),
  fault: Type.Optional(Type.String()),
  passed: Type.Boolean(),
  failures: Type.Array(Type.String()),
  replay: Type.Array(Type.String(), { description: 'The arguments of phclab that run it again' }),
});

/** sweep.json. Within a version, fields are only ever added. */
const SweepReportSchema = Type.Object({
  version: Type.Literal(1),
  passed: Type.Boolean({ description: 'Every case of the sweep, or of this shard, ran and passed' }),
  plan: SweepPlanSchema,
  shard: Type.Optional(
    Type.Object({ index: Type.Integer({ minimum: 1 }), count: Type.Integer({ minimum: 1 }) }),
  ),
  cases: Type.Array(CaseResultSchema, { description: 'Those that ran to their end' }),
});

export type CaseResult = Static<typeof CaseResultSchema>;
export type SweepReport = Static<typeof SweepReportSchema>;

export function caseResult(plan: SweepPlan, index: number, failures: string[]): CaseResult {
  const replay = replayArguments(plan, index);
  return { index, ...caseAt(plan, index), passed: failures.length === 0, failures, replay };
}

export function sweepReport(plan: SweepPlan, shard: Shard | undefined, results: CaseResult[]): SweepReport {
  const cases = results.toSorted((a, b) => a.index - b.index);
  const passed = cases.length === casesOf(plan, shard).length && cases.every((result) => result.passed);
  return { version: 1, passed, plan, shard, cases };
}

/** The cases that the report should have and does not. */
export function missingCases({ plan, shard, cases }: SweepReport): number[] {
  const present = new Set(cases.map(({ index }) => index));
  return casesOf(plan, shard).filter((index) => !present.has(index));
}

export function parseSweepReport(source: Uint8Array, name: string): SweepReport {
  const report = parseVersioned(SweepReportSchema, 'sweep report', source, name);
  const count = caseCount(report.plan);
  if (report.cases.some(({ index }) => index >= count))
    throw new InputError('has a case that is not in its plan', [], name);
  return report;
}

/** Joins the reports of one sweep's shards, by file name. A case that ran twice fails if it ever did. */
export function mergeSweeps(reports: ReadonlyMap<string, SweepReport>): SweepReport {
  const [first] = reports;
  if (!first) throw new InputError('there is no sweep report to merge');
  const [firstName, { plan }] = first;
  const results = new Map<number, CaseResult>();
  for (const [name, report] of reports) {
    // Each machine may have had the scenario at another path, and may need another stall limit.
    const differing = (['fingerprint', 'seeds', 'profiles', 'nics', 'faults', 'duration'] as const).find(
      (key) => !isDeepStrictEqual(report.plan[key], plan[key]),
    );
    if (differing) {
      const what = differing === 'fingerprint' ? 'scenario' : differing;
      throw new InputError(`is of another sweep than ${firstName}: they differ in their ${what}`, [], name);
    }
    for (const result of report.cases)
      if (results.get(result.index)?.passed !== false) results.set(result.index, result);
  }
  return sweepReport(plan, undefined, [...results.values()]);
}

export function caseName(plan: SweepPlan, index: number): string {
  const { seed, profile, fault } = caseAt(plan, index);
  return [`seed ${seed}`, profile && `profile ${profile}`, fault && `fault ${fault}`]
    .filter(Boolean)
    .join(', ');
}

/** Each shard has names of its own, so that all can write to one folder. */
export function sweepFiles(shard: Shard | undefined): [json: string, junit: string] {
  const suffix = shard ? `-${shard.index}-of-${shard.count}` : '';
  return [`sweep${suffix}.json`, `junit${suffix}.xml`];
}

export function writeSweep(folder: string, report: SweepReport, command: (replay: string[]) => string): void {
  const { plan } = report;
  const cases: TestCase[] = [
    ...report.cases.map(({ index, passed, failures, replay }) => ({
      name: caseName(plan, index),
      failure: passed ? undefined : [...failures, `Replay: ${command(replay)}`].join('\n'),
    })),
    ...missingCases(report).map((index) => ({ name: caseName(plan, index), failure: 'it did not run' })),
  ];
  const [json, junit] = sweepFiles(report.shard);
  prepareFolder(folder, [json, junit]);
  writeText(join(folder, json), jsonText(report));
  writeText(join(folder, junit), junitXml(plan.scenario, cases));
}
