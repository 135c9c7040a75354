import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { confined } from '../support/confine.js';
import { projectPath, scratchFolder, start, testWith } from '../support/programs.js';

const test = testWith('ptp4l');

async function expectToPass(file) {
  const { status, stdout, stderr } = await start(
    confined([process.execPath, projectPath('dist/src/cli/main.js'), 'run', file]),
    { cwd: scratchFolder() },
  ).ended;
  expect(status, stdout + stderr).toBe(0);
}

for (const name of ['ptp-failover', 'ptp-boundary'])
  test(`scenarios/${name}.yaml passes`, () => expectToPass(projectPath(`scenarios/${name}.yaml`)));

test('the scenario in docs/ptp.md passes', async () => {
  const file = join(scratchFolder(), 'scenario.yaml');
  writeFileSync(file, /```yaml\n(.*?)```/s.exec(readFileSync(projectPath('docs/ptp.md'), 'utf8'))[1]);
  await expectToPass(file);
});
