import { expect, test } from 'vitest';
import { workspace } from '../support/cli.js';
import { syncScenario } from '../support/series.js';

test.each([
  [{ settle: '100s' }, 'lab.json:1: settle: must be shorter than the duration'],
  [{ expect: [{ clock: 'c', maxError: 1, from: '1h' }] }, 'lab.json:1: expect[0]: nothing would be checked'],
])('validate refuses %j, as run does', async (changes, message) => {
  const { status, stderr } = await workspace({ 'lab.json': syncScenario(changes) }).phclab(
    'validate',
    'lab.json',
  );
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test('an error that quotes a file cannot steer the terminal', async () => {
  const { phclab } = workspace({ 'bad.csv': 'time_s,error_ns\n0,\x1b[2J\n' });
  expect((await phclab('analyze', 'bad.csv')).stderr).toContain('error_ns is "\ufffd[2J"');
});
