import { existsSync, readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { parseReport } from '../../src/lab/report.js';
import { workspace } from '../support/cli.js';
import { testWith } from '../support/programs.js';

const test = testWith('sh', 'sleep');
const KEY = '0123456789abcdef'.repeat(2) + '01020304';

async function run(programs, rest) {
  const space = workspace(
    { 'lab.json': { version: 1, hosts: { a: { run: programs } }, ...rest } },
    { confine: true },
  );
  return { ...space, ...(await space.phclab('run', 'lab.json', '--out', 'out')) };
}

test('logs and exit statuses are held to their expectations', async () => {
  const cases = [
    [{ log: '^late$' }, true, 'line 2 of a.0.log, by 6 s: late'],
    [
      { log: 'early' },
      false,
      'no such line, but for line 1 of a.0.log, during settle (add "from: 0" to count that)',
    ],
    [{ log: 'early', from: 0, present: false }, false, 'line 1 of a.0.log, by 1 s: early'],
    [{ log: 'late', until: '4s', present: false }, true, 'no such line'],
    [{ log: 'late', program: 1 }, false, 'no such line'],
    [{ log: 'unfinished' }, true, 'line 3 of a.0.log, by 10 s: unfinished'],
    [{ exit: 3, program: 0 }, true, expect.stringMatching(/^it exited with status 3 at 5\.[56]/)],
    [{ exit: 'running', program: 1 }, true, 'it was still running at the end'],
    [{ exit: 0, program: 2 }, false, 'it was still running at the end'],
  ];
  const script = `sh -c 'echo early; sleep 5; echo late >&2; printf unfinished; exit 3'`;
  const { status, read } = await run([{ command: script, at: '500ms' }, 'sleep 100', 'sleep 100'], {
    duration: '10s',
    settle: '2s',
    expect: cases.map(([expectation]) => ({ host: 'a', ...expectation })),
  });
  const { expectations, programs } = parseReport(read('out/report.json'));
  expect(expectations.map(({ passed, seen }) => [passed, seen])).toEqual(
    cases.map(([, ...outcome]) => outcome),
  );
  expect(programs.map(({ passed }) => passed)).toEqual([true, true, false]);
  expect([status, read('out/a.0.log')]).toEqual([1, 'early\nlate\nunfinished']);
});

test('a failing program fails the run with its last lines, and no key is shown', async () => {
  const { status, stdout, path, read } = await run([`sh -c 'echo "cannot add 0x${KEY}"; exit 4'`], {
    expect: [{ host: 'a', log: KEY }],
  });
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/exited with status 4.*\n +\| cannot add \(hidden\)/),
  ]);
  const reports = readdirSync(path('out')).filter((name) => name !== 'a.0.log');
  expect(reports).toHaveLength(4);
  for (const text of [stdout, ...reports.map((name) => read(`out/${name}`))]) expect(text).not.toContain(KEY);
});

test('a missing program is refused before any output is touched', async () => {
  const { status, stderr, path } = await run(['no-such-program']);
  expect([status, stderr, existsSync(path('out'))]).toEqual([
    2,
    expect.stringMatching(/lab.json:1: hosts.a.run\[0\]: .*no-such-program/),
    false,
  ]);
});
