import { timeText } from './checks/check.js';
import { describeEnd } from './checks/program.js';
import type { ProgramReport, Report, Verdict } from './report.js';

export const programName = ({ host, index, command }: ProgramReport): string =>
  `${host}.${index} (${command.length > 100 ? `${command.slice(0, 100)}…` : command})`.replace(/\s+/g, ' ');

export const verdictText = ({ expected, seen }: Verdict): string => `expected: ${expected}; seen: ${seen}`;

/** Why a run stopped early. Undefined if it finished. */
export function earlyEnd({ end, problem, durationS }: Report): string | undefined {
  if (end === 'finished') return undefined;
  const what = `the run ${end === 'aborted' ? 'was interrupted' : 'stalled'} at ${timeText(durationS * 1e9)}`;
  return problem ? `${what}: ${problem}` : what;
}

/** Each reason that a run failed, as a line. Empty if it passed. */
export function failures(report: Report): string[] {
  return [
    earlyEnd(report) ?? [],
    report.programs.flatMap((run) => (run.passed ? [] : `${programName(run)} ${describeEnd(run)}`)),
    report.expectations.filter(({ passed }) => !passed).map(verdictText),
  ].flat();
}
