import { existsSync, readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { failures } from '../../src/lab/failures.js';
import { parseReport } from '../../src/lab/report.js';
import { casesOf, parseSeeds, parseShard } from '../../src/run/sweep-plan.js';
import { mergeSweeps, parseSweepReport } from '../../src/run/sweep-report.js';
import { workspace } from '../support/cli.js';
import { projectPath, start } from '../support/programs.js';
import { syncScenario } from '../support/series.js';

const FAULT = '{fault: step, clock: c.eth0, by: 5us, at: 70s}';
const AXES = [
  '--seeds',
  '1-2',
  '--profiles',
  'ideal,I210',
  '--nic',
  'c.eth0',
  '--fault',
  'none',
  '--fault',
  FAULT,
];
const released = () =>
  parseSweepReport(readFileSync(projectPath('test/fixtures/sweep-v1.json')), 'sweep.json');

test('shards merge into the matrix, and a printed command replays its failure', async () => {
  const { phclab, folder, read } = workspace({ "it's a lab.json": syncScenario() });
  const shard = (part, jobs) =>
    phclab(
      'sweep',
      "it's a lab.json",
      ...AXES,
      '--duration',
      '80s',
      '--shard',
      part,
      '--jobs',
      jobs,
      '--out',
      'parts',
    );
  await shard('1/2', '1');
  expect(await phclab('sweep', '--merge', 'parts')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('of 8 cases, 2 failed and 4 did not run'),
  });
  await shard('2/2', '2');
  const { status, stdout } = await phclab('sweep', '--merge', 'parts', '--out', 'all');
  expect(status).toBe(1);
  expect(stdout.split('\n', 5).map((line) => line.split(/ {2,}/))).toEqual([
    ['profile', 'fault', 'seed 1', 'seed 2'],
    ['ideal', 'none', 'ok', 'ok'],
    ['ideal', FAULT, 'FAIL', 'FAIL'],
    ['i210', 'none', 'ok', 'ok'],
    ['i210', FAULT, 'FAIL', 'FAIL'],
  ]);
  expect(read('all/junit.xml')).toContain('tests="8" failures="4"');

  const { cases } = parseSweepReport(read('all/sweep.json'), 'sweep.json');
  expect(new Set(cases.flatMap((result) => result.failures)).size).toBe(4);
  const command = stdout.match(/^ {2}node .*/gm).at(-1);
  expect(await start(['sh', '-c', `${command} --out again`], { cwd: folder }).ended).toMatchObject({
    status: 1,
  });
  expect(failures(parseReport(read('again/report.json')))).toEqual(cases.at(-1).failures);
});

test('a sweep that passes exits with 0', async () => {
  const { phclab } = workspace({ 'lab.json': syncScenario() });
  const { status, stdout } = await phclab('sweep', 'lab.json', '--jobs', '1');
  expect([status, stdout]).toEqual([0, expect.stringContaining('PASSED: 1 case')]);
});

test('a profile that leaves an expectation without its clock is refused before anything runs', async () => {
  const { phclab, path } = workspace({ 'lab.json': syncScenario() });
  const { status, stderr } = await phclab(
    'sweep',
    'lab.json',
    '--profiles',
    'ideal,software-only',
    '--out',
    'out',
  );
  expect([status, existsSync(path('out'))]).toEqual([2, false]);
  expect(stderr).toContain('with profile software-only: lab.json:1:');
});

test.each([
  [['--profiles', 'ideal,i211'], 'phclab: --profiles: unknown profile "i211"'],
  [['--out', ''], 'phclab: --out: needs the name of a folder'],
])('%j is refused by the name of its flag', async (flags, message) => {
  const { status, stderr } = await workspace({ 'lab.json': syncScenario() }).phclab(
    'sweep',
    'lab.json',
    ...flags,
  );
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test('Ctrl-C stops the workers and still writes the report', async () => {
  const space = workspace({ 'lab.json': syncScenario({ duration: '1000d' }) });
  const running = space.start('sweep', 'lab.json', '--seeds', '1-3', '--jobs', '1', '--out', 'out');
  await vi.waitUntil(() => existsSync(space.path('out')), 50_000);
  running.child.kill('SIGINT');
  // The workers share its standard error, so this also waits for them.
  expect(await running.ended).toMatchObject({ status: 1, stdout: expect.stringContaining('3 did not run') });
  expect(JSON.parse(space.read('out/sweep.json'))).toMatchObject({ passed: false, cases: [] });
});

test('shards share out every case once', () => {
  const { plan } = released();
  expect(['1/3', '2/3', '3/3'].flatMap((text) => casesOf(plan, parseShard(text))).sort()).toEqual(
    casesOf(plan),
  );
});

test('a merge refuses reports of different sweeps, and a repeat cannot hide a failure', () => {
  const report = released();
  const merge = (other) => mergeSweeps(new Map(Object.entries({ 'a.json': report, 'b.json': other })));
  expect(() => merge({ ...report, plan: { ...report.plan, fingerprint: '0' } })).toThrow(
    'b.json: is of another sweep than a.json: they differ in their scenario',
  );
  expect(
    merge({ ...report, cases: report.cases.map((result) => ({ ...result, passed: true })) }).passed,
  ).toBe(false);
});

test('seeds and shards are read strictly', () => {
  expect(parseSeeds('3-5, 9,4')).toEqual([3, 4, 5, 9]);
  for (const text of ['', '5-3', '1.5', '-1', '0-99999999'])
    expect(() => parseSeeds(text)).toThrow('--seeds');
  for (const text of ['0/2', '3/2', '2']) expect(() => parseShard(text)).toThrow('I from 1 to N');
});
