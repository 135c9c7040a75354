import { expect } from 'vitest';
import { start, testWith } from '../support/programs.js';
import { outputOf, startService } from '../support/service.js';

const test = testWith('ptp4l', 'pmc');

test('ptp4l locks to the demo in real time, beside two busy loops', { timeout: 150_000 }, async () => {
  const { exec, get } = await startService();
  const phc = async () => (await get('/v1/clocks')).find(({ id }) => id === 'app.eth0');
  const before = await phc();
  expect(before.errorNs).toBeGreaterThanOrEqual(100e6);
  expect(before.frequencyPpb / 1000).toBeCloseTo(100, 0);
  for (let loop = 0; loop < 2; loop++) start(['sh', '-c', 'while :; do :; done']);

  const ptp4l = exec('app', ['ptp4l', '-i', 'eth0', '-s', '-m']);
  const [, startS] = await ptp4l.printed(/\[([\d.]+)\]: selected \/dev\/ptp0 as PTP clock/);
  const [, lockS] = await ptp4l.printed(/\[([\d.]+)\]: master offset +\S+ s2/);
  expect(lockS - startS).toBeLessThan(30);

  // The path delay settles last, and until then ptp4l's own offset can be small by chance.
  await ptp4l.printed(/(?:master offset +-?\d{1,3} s2 .* path delay +\d+\n.*){4}/);
  expect(Math.abs((await phc()).errorNs)).toBeLessThan(1000);
  expect(await outputOf(exec('app', ['pmc', '-u', '-b', '0', 'GET PORT_DATA_SET']))).toMatch(
    /portState +SLAVE/,
  );

  ptp4l.child.kill('SIGTERM');
  const { status, stdout, stderr } = await ptp4l.ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).not.toMatch(/timed out|FAULT/);
});
