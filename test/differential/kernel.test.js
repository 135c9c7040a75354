import { expect } from 'vitest';
import { confined } from '../support/confine.js';
import { projectPath, PYTHON, start, testWith } from '../support/programs.js';
import { attachLab, outputOf } from '../support/service.js';

const SCRIPT = [PYTHON, projectPath('test/differential/sequences.py')];
const FIRST_SEED = process.env.DIFFERENTIAL_SEED ?? '0';
const COUNT = process.env.DIFFERENTIAL_COUNT ?? '600';

const onKernel = (...args) => outputOf(start(confined([...SCRIPT, ...args])));

function bySeed(output) {
  const sequences = new Map();
  for (const line of output.trimEnd().split('\n')) {
    const [seed] = line.split(' ', 1);
    sequences.set(seed, `${sequences.get(seed) ?? ''}${line}\n`);
  }
  return sequences;
}

testWith(PYTHON)(
  'random sequences of socket calls do the same on the real kernel and on phclab',
  async () => {
    const args = [FIRST_SEED, COUNT, (await onKernel('features')).trim()];
    const { run } = await attachLab({ version: 1, hosts: { a: {} } });
    const [kernel, again, emulated] = (
      await Promise.all([onKernel(...args), onKernel(...args), run('a', [...SCRIPT, ...args])])
    ).map(bySeed);
    // On a busy machine a timer can fire in the middle of a sequence, and then the kernel disagrees with itself.
    const steady = [...kernel.keys()].filter((seed) => kernel.get(seed) === again.get(seed));
    expect(steady.length).toBeGreaterThan(0.95 * COUNT);
    for (const seed of steady) expect.soft(emulated.get(seed)).toBe(kernel.get(seed));
  },
  600_000,
);
