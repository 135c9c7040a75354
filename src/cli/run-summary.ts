import { timeText } from '../lab/checks/check.js';
import { describeEnd } from '../lab/checks/program.js';
import { earlyEnd, programName } from '../lab/failures.js';
import type { Report } from '../lab/report.js';
import { formatNs } from '../sim/units.js';
import { plural, table } from './terminal.js';

/** A section shows this many entries, the ones that matter most first; report.json has them all. */
const SHOWN = 12;

const mark = (passed: boolean): string => (passed ? 'ok  ' : 'FAIL');
const atText = (atS: number): string => timeText(atS * 1e9);
const failedFirst = <T extends { passed: boolean }>(items: T[]): T[] =>
  items.length > SHOWN ? items.toSorted((a, b) => Number(a.passed) - Number(b.passed)) : items;

function section(title: string, total: number, lines: string[]): string[] {
  const more = total > SHOWN ? [`and ${total - SHOWN} more`] : [];
  return total === 0 ? [] : [title, ...[...lines, ...more].map((line) => `  ${line}`), ''];
}

const listed = <T>(title: string, items: T[], describe: (item: T) => string[]): string[] =>
  section(title, items.length, items.slice(0, SHOWN).flatMap(describe));

function clockSection({ clocks, settleS }: Report): string[] {
  const wrong = Object.entries(clocks)
    .filter(([, clock]) => clock.maxAbsErrorNs > 0)
    .sort(([, a], [, b]) => b.maxAbsErrorNs - a.maxAbsErrorNs);
  const rows = wrong
    .slice(0, SHOWN)
    .map(([id, clock]) => [id, ...[clock.maxAbsErrorNs, clock.rmsErrorNs, clock.meanErrorNs].map(formatNs)]);
  const title = `True clock error${settleS > 0 ? ` from ${atText(settleS)}` : ''}`;
  if (wrong.length === 0) return [`${title}: none`, ''];
  return section(title, wrong.length, table([['clock', 'max', 'RMS', 'mean'], ...rows]));
}

function findingLines(finding: Report['findings'][number]): string[] {
  const { code, host, program, count, firstAtS, message, fix } = finding;
  const when = `${count > 1 ? `${count} times from` : 'at'} ${atText(firstAtS)}`;
  return [`${code} on ${host}${program ? ` (${program})` : ''}, ${when}`, `  ${message}`, `  Fix: ${fix}`];
}

function verdictLine(report: Report, realS: number): string {
  const counts = Object.entries({ expectation: report.expectations, program: report.programs }).flatMap(
    ([noun, items]) => {
      const failed = items.filter(({ passed }) => !passed).length;
      return failed > 0 ? [`${failed} of ${plural(items.length, noun)} failed`] : [];
    },
  );
  const run = `${atText(report.durationS)} emulated in ${realS.toFixed(1)} s, seed ${report.seed}`;
  return report.passed
    ? `PASSED (${run})`
    : `FAILED: ${[earlyEnd(report) ?? [], counts].flat().join('; ')} (${run})`;
}

/** A run's report for a terminal, with the verdict last. */
export function runSummary(report: Report, realS: number): string[] {
  // A fault that the scenario asked for is no news, so it must not crowd out a finding that is.
  const injected = (finding: { code: string }): number => Number(finding.code === 'injected-fault');
  return [
    ...clockSection(report),
    ...listed(
      'Findings',
      report.findings.toSorted((a, b) => injected(a) - injected(b)),
      findingLines,
    ),
    ...listed('Programs', failedFirst(report.programs), (run) => [
      `${mark(run.passed)} ${programName(run)} ${describeEnd(run)}`,
      ...(run.lastLines ?? []).map((line) => `     | ${line}`),
    ]),
    ...listed('Expectations', failedFirst(report.expectations), ({ passed, expected, seen }) => [
      `${mark(passed)} ${expected}`,
      `     seen: ${seen}`,
    ]),
    verdictLine(report, realS),
  ];
}
