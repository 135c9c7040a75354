import { describe, expect, it } from 'vitest';
import { PTP_FLAG } from '../../src/wire/ptp.js';
import { CLIENT, FAR_OFF, network, rewrite, SERVER, status, worstErrorNs } from '../support/ptp.js';

const WITH_SYSTEM_CLOCK = {
  ...CLIENT,
  clock: { offset: '-2s', frequency: '30ppm' },
  ptp: { role: 'client', systemClock: true },
};
const SOFTWARE = { profile: 'software-only' };

it('keeps the system clock on UTC only when asked to', () => {
  const lab = network({ gm: SERVER, c: WITH_SYSTEM_CLOCK, other: { ...WITH_SYSTEM_CLOCK, ptp: CLIENT.ptp } });
  lab.advance('30s');
  expect(worstErrorNs(lab, 'c', 5)).toBeLessThan(100);
  expect(lab.host('c').clockAdjtime('REALTIME', {}).tai).toBe(37);
  expect(lab.clock('other').errorNs).toBeLessThan(-1e9);
});

it('takes no UTC offset off an arbitrary timescale', () => {
  const lab = network({ gm: SERVER, c: WITH_SYSTEM_CLOCK });
  rewrite(lab, 'gm', 'Announce', ({ flags }) => ({ flags: flags & ~PTP_FLAG.PTP_TIMESCALE }));
  lab.advance('30s');
  expect(lab.clock('c').errorNs).toBeCloseTo(37e9, -3);
});

describe.each([
  ['insert', 1],
  ['delete', -1],
])('a leap second to %s', (direction, leap) => {
  it.each([
    ['a system clock behind a PHC', SERVER, WITH_SYSTEM_CLOCK, 'c'],
    ['a client on software stamps', SERVER, { ...CLIENT, clock: FAR_OFF, nic: SOFTWARE }, 'c'],
    ['the client of a server on software stamps', { ...SERVER, nic: SOFTWARE }, CLIENT, 'c.eth0'],
  ])('is announced, and does not upset %s', (_, gm, c, clock) => {
    const lab = network(
      { gm, c },
      { start: '2026-06-30T23:59:00Z', events: [{ fault: 'leap-second', direction }] },
    );
    lab.advance('50.1s');
    const { counters } = status(lab, 'c');
    expect(status(lab, 'c')).toMatchObject({ utcOffsetS: 37, leap });
    expect(worstErrorNs(lab, clock, 30)).toBeLessThan(50_000);
    expect(status(lab, 'c')).toMatchObject({
      utcOffsetS: 37 + leap,
      leap: 0,
      counters: { steps: counters.steps },
    });
  });
});

describe('in holdover', () => {
  function holdingOver(phc, seed) {
    const lab = network({ gm: SERVER, c: { ...CLIENT, nic: { phc: { ...FAR_OFF, ...phc } } } }, { seed });
    lab.advance('40s');
    lab.inject({ fault: 'server-lost', host: 'gm' });
    return lab;
  }

  it('the error grows with the time since a jump of frequency', () => {
    const lab = holdingOver();
    lab.advance('100s');
    expect(status(lab, 'c').holdover).toBe('in-spec');
    const { errorNs, frequencyPpb } = lab.clock('c.eth0');
    expect(Math.abs(frequencyPpb)).toBeLessThan(1);
    lab.inject({ fault: 'frequency-jump', clock: 'c.eth0', by: '50ppb' });
    lab.advance('1000s');
    expect((lab.clock('c.eth0').errorNs - errorNs) / (50 * 1000)).toBeCloseTo(1, 1);
  });

  it('the clock gives up the part of its adjustment that was slewing an offset away', () => {
    const lab = network({ gm: SERVER, c: CLIENT });
    lab.advance('40.5s');
    lab.clocks.get('c.eth0').step(10_000n);
    lab.advance('1s');
    lab.inject({ fault: 'server-lost', host: 'gm' });
    const slewingPpb = lab.clock('c.eth0').frequencyPpb;
    lab.advance('10s');
    expect(slewingPpb).toBeLessThan(-9000);
    expect(lab.clock('c.eth0').frequencyPpb / slewingPpb).toBeLessThan(0.5);
  });

  it('the error of a random walk in frequency grows as σ·√(t³/3)', () => {
    const labs = Array.from({ length: 40 }, (_, seed) => holdingOver({ wander: '10ppb' }, seed));
    let elapsedS = 0;
    for (const seconds of [50, 200]) {
      for (const lab of labs) lab.advance(seconds - elapsedS);
      elapsedS = seconds;
      const rmsNs = Math.hypot(...labs.map((lab) => lab.clock('c.eth0').errorNs)) / Math.sqrt(labs.length);
      const ratio = rmsNs / (10 * Math.sqrt(seconds ** 3 / 3));
      expect(ratio).toBeGreaterThan(0.7);
      expect(ratio).toBeLessThan(1.3);
    }
  });
});
