import { describeEnd } from '../lab/checks/program.js';
import { earlyEnd, programName, verdictText } from '../lab/failures.js';
import type { Report } from '../lab/report.js';

export interface TestCase {
  readonly name: string;
  /** Its first line is the message. */
  readonly failure?: string;
  readonly skipped?: boolean;
  readonly output?: string;
}

/** XML 1.0 has no way to write most control characters, so they become U+FFFD. */
const escaped = (text: string): string =>
  text
    .replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd')
    .replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);

function caseXml(suite: string, { name, failure, skipped, output }: TestCase): string {
  const [message = ''] = failure?.split('\n') ?? [];
  const body = [
    failure === undefined ? '' : `<failure message="${escaped(message)}">${escaped(failure)}</failure>`,
    skipped ? '<skipped/>' : '',
    output ? `<system-out>${escaped(output)}</system-out>` : '',
  ].join('');
  return `    <testcase classname="${escaped(suite)}" name="${escaped(name)}">${body}</testcase>`;
}

export function junitXml(suite: string, cases: readonly TestCase[]): string {
  const failed = cases.filter(({ failure }) => failure !== undefined).length;
  const counts = `tests="${cases.length}" failures="${failed}" errors="0"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="phclab" ${counts}>`,
    `  <testsuite name="${escaped(suite)}" ${counts} skipped="${cases.filter((one) => one.skipped).length}">`,
    ...cases.map((one) => caseXml(suite, one)),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

/** A case for the run itself, for each program and for each expectation. */
export function reportCases(report: Report): TestCase[] {
  const findings = report.findings.map(
    ({ code, host, count, message, fix }) => `${code} on ${host} (${count}): ${message} ${fix}`,
  );
  return [
    { name: 'the run finishes', failure: earlyEnd(report), output: findings.join('\n') },
    ...report.programs.map((run) => ({
      name: programName(run),
      failure: run.passed ? undefined : [`it ${describeEnd(run)}`, ...(run.lastLines ?? [])].join('\n'),
      skipped: run.passed && run.outcome === 'not-started',
    })),
    ...report.expectations.map((verdict) => ({
      name: verdict.expected,
      ...(verdict.passed ? { output: verdict.seen } : { failure: verdictText(verdict) }),
    })),
  ];
}
