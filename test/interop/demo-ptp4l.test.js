import { expect, vi } from 'vitest';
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

  // The error swings through zero on its way in, so it has to stay small for some seconds.
  let farAtS = lockS;
  await vi.waitFor(
    async () => {
      const { errorNs } = await phc();
      const nowS = [...ptp4l.stdout.matchAll(/\[([\d.]+)\]/g)].at(-1)[1];
      if (Math.abs(errorNs) >= 1000) farAtS = nowS;
      expect(nowS - farAtS, `seconds within 1 µs; now ${errorNs} ns\n${ptp4l.stdout}`).toBeGreaterThan(3.5);
    },
    { timeout: 90_000, interval: 500 },
  );
  const answer = await outputOf(exec('app', ['pmc', '-u', '-b', '0', 'GET PORT_DATA_SET']));
  expect(answer).toMatch(/portState +SLAVE/);

  ptp4l.child.kill('SIGTERM');
  const { status, stdout, stderr } = await ptp4l.ended;
  expect(status).toBe(0);
  expect(stdout + stderr).not.toMatch(/timed out|FAULTY|unsupported-call/);
});
