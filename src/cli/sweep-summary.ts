import { caseAt, caseCount } from '../run/sweep-plan.js';
import { caseName, missingCases, type SweepReport } from '../run/sweep-report.js';
import { invocation, shellWord } from './invocation.js';
import { plural, table } from './terminal.js';

/** With more seeds than this, a row has one character for each, under no heading. */
const LABELLED_SEEDS = 12;
const MARKS = {
  passed: ['ok', '.'],
  failed: ['FAIL', 'F'],
  missing: ['?', '?'],
  elsewhere: ['-', '-'],
} as const;

export const replayCommand = (replay: string[]): string => [invocation(), ...replay.map(shellWord)].join(' ');

/** A row for each profile and fault, and a column for each seed. */
function matrix(report: SweepReport): string[] {
  const { plan } = report;
  const { seeds } = plan;
  const states = new Map<number, keyof typeof MARKS>([
    ...missingCases(report).map((index) => [index, 'missing'] as const),
    ...report.cases.map(({ index, passed }) => [index, passed ? 'passed' : 'failed'] as const),
  ]);
  const labelled = seeds.length <= LABELLED_SEEDS;
  const rows = [
    ['profile', 'fault', ...(labelled ? seeds.map((seed) => `seed ${seed}`) : [`${seeds.length} seeds`])],
  ];
  for (let first = 0; first < caseCount(plan); first += seeds.length) {
    const { profile = '(scenario)', fault = 'none' } = caseAt(plan, first);
    const marks = seeds.map((_, at) => MARKS[states.get(first + at) ?? 'elsewhere'][labelled ? 0 : 1]);
    rows.push([profile, fault, ...(labelled ? marks : [marks.join('')])]);
  }
  return table(rows, Infinity);
}

/** The matrix, each failure with the command that replays it, and the verdict. */
export function sweepSummary(report: SweepReport): string[] {
  const { plan, shard, cases, passed } = report;
  const failed = cases.filter((result) => !result.passed);
  const missing = missingCases(report).length;
  const total =
    plural(cases.length + missing, 'case') + (shard ? ` of shard ${shard.index}/${shard.count}` : '');
  const problems = [failed.length > 0 && `${failed.length} failed`, missing > 0 && `${missing} did not run`];
  return [
    ...matrix(report),
    '',
    ...failed.flatMap(({ index, failures, replay }) => [
      `FAIL ${caseName(plan, index)}`,
      ...failures.map((failure) => `  ${failure}`),
      `  ${replayCommand(replay)}`,
      '',
    ]),
    passed ? `PASSED: ${total}` : `FAILED: of ${total}, ${problems.filter(Boolean).join(' and ')}`,
  ];
}
