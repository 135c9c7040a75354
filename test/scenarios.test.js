import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workspace } from './support/cli.js';
import { projectPath, PYTHON, testWith } from './support/programs.js';

const NAMES = readdirSync(projectPath('scenarios')).filter((name) => name.endsWith('.yaml'));
const pathOf = (name) => projectPath(`scenarios/${name}`);

for (const name of NAMES) {
  const fails = readFileSync(pathOf(name), 'utf8').startsWith('# This run fails.');
  testWith('ptp4l', PYTHON)(`${name} ${fails ? 'fails, as it says' : 'passes'}`, async () => {
    const { status, stdout, stderr } = await workspace({}, { confine: true }).phclab('run', pathOf(name));
    expect(status, stdout + stderr).toBe(fails ? 1 : 0);
    if (fails) expect(stdout).toContain('ambiguous-stamp');
  });
}

test('without its transparent clock, the loaded network fails', async () => {
  const text = readFileSync(pathOf('transparent-clock.yaml'), 'utf8').replace(
    /mode: e2e.*/,
    'mode: bridge }',
  );
  const { status, stdout } = await workspace({ 'lab.yaml': text }).phclab('run', 'lab.yaml');
  expect([status, stdout]).toEqual([1, expect.stringContaining('FAIL client.eth0 stays within 1 µs')]);
});

test('validate takes them all, and gives the line, the field and the nearest name of a mistake', async () => {
  const { phclab } = workspace({
    'lab.yaml': 'version: 1\nhosts:\n  a:\n    nics:\n      eth0: { profile: i211 }\n',
  });
  expect((await phclab('validate', ...NAMES.map(pathOf))).stdout.match(/: valid/g)).toHaveLength(
    NAMES.length,
  );
  expect(await phclab('validate', 'lab.yaml')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/lab\.yaml:5\b.*hosts\.a\.nics\.eth0\.profile.*i210/),
  });
});

test('schema prints what the package ships', async () => {
  const printed = JSON.parse((await workspace({}).phclab('schema')).stdout);
  expect(printed.required).toEqual(['version', 'hosts']);
  expect(printed).toEqual(JSON.parse(readFileSync(projectPath('dist/scenario.schema.json'))));
});
