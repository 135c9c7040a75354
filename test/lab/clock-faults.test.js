import { expect, test } from 'vitest';
import { createLab } from '../../src/index.js';

function withFault(event, rest) {
  const lab = createLab({ version: 1, hosts: { h: { nics: { eth0: {} } } }, events: [event], ...rest });
  return { lab, host: lab.host('h') };
}

/** The clock's error after each of these seconds. */
function errorsAt(lab, id, seconds) {
  return seconds.map((second) => {
    lab.advance(BigInt(second) * 10n ** 9n - lab.nowNs);
    return lab.clock(id).errorNs;
  });
}

test.each([
  [{ fault: 'step', by: '5us' }, [0, 5000, 5000, 5000]],
  [{ fault: 'step', by: '5us', for: '10s' }, [0, 5000, 0, 0]],
  [{ fault: 'frequency-jump', by: '2ppm' }, [0, 8000, 20_000, 40_000]],
  [{ fault: 'frequency-jump', by: '2ppm', for: '10s' }, [0, 8000, 20_000, 20_000]],
  [{ fault: 'temperature-ramp', perSecond: '10ppb' }, [0, 80, 500, 2000]],
  [{ fault: 'temperature-ramp', perSecond: '10ppb', for: '10s' }, [0, 80, 500, 1500]],
])('%j', (event, errorsNs) => {
  for (const clock of ['h', 'h.eth0']) {
    const { lab } = withFault({ ...event, clock, at: '10s' });
    expect(errorsAt(lab, clock, [9, 14, 20, 30])).toEqual(errorsNs);
  }
});

test('a step stops at 1970, and is undone by as much as it did', () => {
  const { lab, host } = withFault({ fault: 'step', clock: 'h', by: '-30000d', for: '1s' });
  expect([host.clockGettime('REALTIME'), ...errorsAt(lab, 'h', [2])]).toEqual([0n, 0]);
});

test('frequency jumps that add up never stop a clock', () => {
  const event = { fault: 'frequency-jump', clock: 'h', by: '-10%' };
  const { lab } = withFault(event);
  for (let i = 0; i < 10; i++) lab.inject(event);
  expect(lab.clock('h').frequencyPpb).toBe(-2e8);
});

test('a leap second is announced, and leaves behind a system clock that was not told', () => {
  const { lab, host } = withFault({ fault: 'leap-second', at: '10s' }, { start: '2026-06-30T23:59:00Z' });
  const states = [9, 59, 60].map((second) => [...errorsAt(lab, 'h', [second]), host.utcParameters()]);
  expect(states).toEqual([
    [0, { utcOffsetS: 37, leap: 0 }],
    [0, { utcOffsetS: 37, leap: 1 }],
    [1e9, { utcOffsetS: 38, leap: 0 }],
  ]);
  expect(lab.clock('h.eth0').errorNs).toBe(0);
});

test.each([
  ['30s', 37],
  ['90s', 36],
])('a deleted second that is announced for %s leaves the offset at %i', (length, utcOffsetS) => {
  const { lab, host } = withFault(
    { fault: 'leap-second', direction: 'delete', for: length },
    { start: '2026-06-30T23:59:00Z' },
  );
  lab.advance('2d');
  expect(host.utcParameters()).toEqual({ utcOffsetS, leap: 0 });
});

test('slow PHC reads widen some samples, and skew those by half the delay', () => {
  const event = { fault: 'slow-phc-read', clock: 'h.eth0', by: '10us', probability: 0.5, for: '1s' };
  const { lab, host } = withFault(event);
  const measure = () =>
    host
      .openPhc(0)
      .sysOffsetExtended(25)
      .map(({ beforeNs, phcNs, afterNs }) => `${afterNs - beforeNs} ${phcNs - (beforeNs + afterNs) / 2n}`);
  expect(new Set(measure())).toEqual(new Set(['0 37000000000', '10000 36999995000']));
  lab.advance('1s');
  expect(new Set(measure())).toEqual(new Set(['0 37000000000']));
  expect(() => lab.inject({ ...event, clock: 'h' })).toThrow('clock: must be a PHC');
});
