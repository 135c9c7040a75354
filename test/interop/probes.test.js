import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { pairScenario } from '../support/lab.js';
import { projectPath, PYTHON, testWith } from '../support/programs.js';
import { attachLab } from '../support/service.js';
import { command, runVirtual } from '../support/virtual.js';

const test = testWith(PYTHON);
const PROBE = [PYTHON, '-B', projectPath('test/interop/probes/timestamping.py')];
const ON_LINUX = readFileSync(projectPath('test/interop/probes/timestamping.expected'), 'utf8');

test('the timestamping probe prints what it does on Linux 6.18, in real time', async () => {
  const { run } = await attachLab(pairScenario());
  expect(await run('a', PROBE)).toBe(ON_LINUX);
});

test('the timestamping probe prints the same in virtual time', async () => {
  const { log } = await runVirtual(pairScenario({ a: { run: [command(...PROBE)] } }));
  expect(log('a')).toBe(ON_LINUX);
});
