import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { parseReport, runScenario } from '../../src/index.js';
import { junitXml } from '../../src/run/junit.js';
import { workspace } from '../support/cli.js';
import { projectPath, PYTHON, start, testWith } from '../support/programs.js';
import { syncScenario } from '../support/series.js';
import { outputOf } from '../support/service.js';

test('run writes its files, the same for one seed and not for another', async () => {
  const { phclab, path, read } = workspace({ 'lab.json': syncScenario() });
  const { status, stdout } = await phclab('run', 'lab.json', '--out', 'first', '--capture', '--seed', '7');
  expect([status, stdout]).toEqual([0, expect.stringMatching(/ok +c.eth0 stays within 1 µs[^]*\nPASSED/)]);
  expect(readdirSync(path('first'))).toEqual([
    'capture.pcapng',
    'errors.csv',
    'junit.xml',
    'report.html',
    'report.json',
  ]);
  expect(read('first/report.html')).toContain('c.eth0');
  expect(readFileSync(path('first/capture.pcapng')).length).toBeGreaterThan(10_000);
  const report = parseReport(read('first/report.json'));
  expect(report).toMatchObject({ version: 1, passed: true, seed: 7, durationS: 100, findings: [] });

  const analysis = await phclab('analyze', 'first/errors.csv', '--json', '--clock', 'c.eth0', '--from', '1m');
  const { samples, rmsErrorNs, taus } = JSON.parse(analysis.stdout);
  expect(report.clocks['c.eth0']).toMatchObject({ samples, rmsErrorNs: expect.closeTo(rmsErrorNs) });
  expect(report.clocks['c.eth0'].taus.map(({ mtieNs }) => mtieNs)).toEqual(taus.map(({ mtieNs }) => mtieNs));

  await runScenario(path('lab.json'), { out: path('same'), seed: 7 });
  await runScenario(path('lab.json'), { out: path('other'), seed: 8 });
  for (const name of ['errors.csv', 'report.json', 'junit.xml']) {
    expect(read(`same/${name}`)).toBe(read(`first/${name}`));
    expect(read(`other/${name}`)).not.toBe(read(`first/${name}`));
  }
});

test('a fault can be written as one word', async () => {
  const { faults } = await runScenario(syncScenario(), {
    duration: '5s',
    faults: ['carrier-loss,between=[gm.eth0,c.eth0],at=1s,for=2s'],
  });
  expect(faults).toMatchObject([{ fault: 'carrier-loss', startS: 1, endS: 3 }]);
});

test('a run that is cut short of its expectations fails them', async () => {
  expect(await runScenario(syncScenario(), { duration: '5s' })).toMatchObject({
    passed: false,
    expectations: [{ seen: 'nothing: the run ended at 5 s' }],
  });
});

test.each([
  [{ duration: undefined }, {}, 'nothing would end this run'],
  [{ settle: '100s' }, {}, 'settle: must be shorter than the duration'],
  [{ expect: [{ clock: 'd', maxError: 1 }] }, {}, /lab.json:1: expect\[0\].clock: unknown clock/],
  [{}, { duration: 'soon' }, '--duration: "soon" is not a duration'],
  [{}, { profile: 'i211' }, '--profile: unknown profile "i211"'],
  [{}, { profile: 'i210', nics: ['c.eth1'] }, '--nic: unknown NIC "c.eth1"'],
  [{}, { faults: ['carrier-loss,nic=d.eth0'] }, '--fault.nic: unknown NIC'],
  [{}, { faults: ['carrier-loss,between=[a'] }, 'is not a fault'],
  [{}, { out: undefined, capture: true }, '--capture: needs --out'],
])('%j with %j is refused before any output is touched', async (changes, options, message) => {
  const { folder, path, read } = workspace({ 'lab.json': syncScenario(changes), 'report.json': 'earlier' });
  await expect(runScenario(path('lab.json'), { out: folder, ...options })).rejects.toThrow(message);
  expect([readdirSync(folder), read('report.json')]).toEqual([['lab.json', 'report.json'], 'earlier']);
});

test('an output folder that cannot be made is bad input', async () => {
  const file = workspace({ 'lab.json': syncScenario() }).path('lab.json');
  await expect(runScenario(file, { out: file })).rejects.toThrow('lab.json: it is a file, not a folder');
});

test('Ctrl-C still writes the report, which fails', async () => {
  const space = workspace({ 'lab.json': syncScenario({ duration: '1000d' }) });
  const running = space.start('run', 'lab.json', '--out', 'out');
  await vi.waitUntil(() => existsSync(space.path('out/errors.csv')), 50_000);
  running.child.kill('SIGINT');
  expect(await running.ended).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('was interrupted'),
  });
  expect(parseReport(space.read('out/report.json'))).toMatchObject({ passed: false, end: 'aborted' });
  expect(space.read('out/junit.xml')).toContain('<failure message="the run was interrupted');
});

testWith('script')('a terminal gets a progress bar', async () => {
  const { folder } = workspace({ 'lab.json': syncScenario({ duration: '1000d' }) });
  const command = `exec "${process.execPath}" "${projectPath('dist/src/cli/main.js')}" run lab.json`;
  const running = start(['script', '-qec', command, '/dev/null'], { cwd: folder });
  await running.printed(/░+ \d+ of 86400000 s/);
  running.child.stdin.write('\x03');
  expect((await running.ended).stdout).toContain('FAILED: the run was interrupted');
});

test('a released report.json stays readable, and a later version is refused', () => {
  const text = readFileSync(projectPath('test/fixtures/report-v1.json'), 'utf8');
  const report = parseReport(text);
  expect(report).toEqual(JSON.parse(text));
  expect(parseReport(JSON.stringify({ ...report, added: 1 })).added).toBe(1);
  expect(() => parseReport(JSON.stringify({ ...report, version: 2 }))).toThrow('of version 2');
  expect(() => parseReport(JSON.stringify({ ...report, passed: 'yes' }))).toThrow('/passed must be boolean');
  expect(() => parseReport(text.slice(0, 100))).toThrow('report.json: is not a report');
});

testWith(PYTHON)("users' text stays text for an XML parser", async () => {
  const text = `<a b="c">&amp; ]]> 'é😀'`;
  const { path } = workspace({
    'junit.xml': junitXml(text, [{ name: text, failure: `${text}\n\x1b[0m\0\ud800` }]),
  });
  const script = `import json, sys, xml.etree.ElementTree as tree
case = tree.parse(sys.argv[1]).find('.//testcase')
print(json.dumps([case.get('classname'), case.get('name'), case[0].get('message'), case[0].text]))`;
  const parsed = JSON.parse(await outputOf(start([PYTHON, '-c', script, path('junit.xml')])));
  expect(parsed).toEqual([text, text, text, `${text}\n\ufffd[0m\ufffd\ufffd`]);
});
