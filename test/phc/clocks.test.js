import { describe, expect, test } from 'vitest';
import { ADJ, createLab, frequencyTimex, stepTimex } from '../../src/index.js';
import { errnoOf } from '../support/lab.js';

const S = 10n ** 9n;
const TEN_YEARS_S = 315_360_000n;

function oneHost({ clock, phc, profile, ...rest } = {}, others = {}) {
  const lab = createLab({
    version: 1,
    hosts: { ...others, h: { clock, nics: { eth0: { profile, phc } } } },
    ...rest,
  });
  const host = lab.host('h');
  return { lab, host, phc: host.openPhc(0), errorNs: () => lab.clocks.get('h.eth0').errorNs };
}

test('a system clock starts on UTC and a PHC on TAI', () => {
  const { host, phc } = oneHost({ start: '2030-01-01T00:00:00.000000001Z' });
  const utcNs = 1_893_456_000n * S + 1n;
  expect([host.clockGettime('REALTIME'), host.clockGettime(phc)]).toEqual([utcNs, utcNs + 37n * S]);
});

describe('readings are exact', () => {
  test.each([
    ['0ppm', 0n],
    ['100ppm', 100_000n],
    ['-1ppb', -1n],
    ['62500ppm', 62_500_000n],
  ])('after ten years at %s', (frequency, ppb) => {
    const { lab, errorNs } = oneHost({ phc: { offset: '1ns', frequency } });
    lab.advance(TEN_YEARS_S * S);
    expect(errorNs()).toBe(1n + ppb * TEN_YEARS_S);
  });

  test('adjustments keep their sub-nanosecond remainder', () => {
    const { lab, host, phc, errorNs } = oneHost();
    // 8192 scaled ppm is 125 ppb: an eighth of a nanosecond each millisecond.
    for (let i = 0; i < 8000; i++) {
      host.clockAdjtime(phc, { modes: ADJ.FREQUENCY, freq: 8192 });
      lab.advance('1ms');
    }
    expect(errorNs()).toBe(1000n);
  });

  test('an adjustment scales the oscillator, and does not add to it', () => {
    const { lab, host, phc, errorNs } = oneHost({ phc: { frequency: '100ppm' } });
    host.clockAdjtime(phc, frequencyTimex(-100_000));
    lab.advance('100s');
    expect(errorNs()).toBe(-1000n);
  });
});

describe('wander', () => {
  const phc = { wander: '5ppb' };

  test('is the deviation of the step each second', () => {
    const { lab } = oneHost({ phc });
    let squares = 0;
    for (let i = 0, last = 0; i < 5000; i++) {
      lab.advance('1s');
      const { frequencyPpb } = lab.clock('h.eth0');
      squares += (frequencyPpb - last) ** 2;
      last = frequencyPpb;
    }
    expect(Math.sqrt(squares / 5000)).toBeCloseTo(5, 0.5);
  });

  test('depends on the seed, and not on reads or other hosts', () => {
    const after = (setup, steps) => {
      for (let i = 0; i < steps; i++) {
        setup.lab.advance((1000n * S) / BigInt(steps));
        setup.errorNs();
      }
      return setup.errorNs();
    };
    const alone = after(oneHost({ phc }), 1);
    expect(after(oneHost({ phc }, { other: { clock: phc } }), 3200)).toBe(alone);
    expect(after(oneHost({ phc, seed: 2 }), 1)).not.toBe(alone);
  });
});

describe('PHC calls', () => {
  test('step, set, and read back the frequency', () => {
    const { host, phc, errorNs } = oneHost();
    host.clockAdjtime(phc, stepTimex(-1_500_000_001n));
    expect(errorNs()).toBe(-1_500_000_001n);
    host.clockSettime(phc, 5n);
    host.clockAdjtime(phc, { modes: ADJ.FREQUENCY, freq: -65_536 });
    expect([host.clockGettime(phc), host.clockAdjtime(phc, {}).freq]).toEqual([5n, -65_536]);
  });

  test('a refusal changes nothing', () => {
    const { lab, host, phc } = oneHost({ profile: 'i210' });
    expect([
      errnoOf(() => host.clockAdjtime(phc, frequencyTimex(62_500_001))),
      errnoOf(() => host.clockAdjtime(phc, { modes: ADJ.SETOFFSET, time: { sec: 0, usec: 1e6 } })),
      errnoOf(() => host.clockSettime(phc, -1n)),
      errnoOf(() => host.clockSettime(host.openPhc(0, false), 1n)),
      errnoOf(() => host.openPhc(1)),
    ]).toEqual(['ERANGE', 'EINVAL', 'EINVAL', 'EACCES', 'ENOENT']);
    expect(lab.clock('h.eth0')).toMatchObject({ errorNs: 0, frequencyPpb: 0 });
  });
});

test('a step moves REALTIME alone, and a frequency moves all but MONOTONIC_RAW', () => {
  const { lab, host } = oneHost();
  host.clockAdjtime('REALTIME', stepTimex(S));
  host.clockAdjtime('REALTIME', frequencyTimex(1000));
  lab.advance('1s');
  expect([
    lab.clock('h').errorNs,
    host.clockGettime('MONOTONIC'),
    host.clockGettime('MONOTONIC_RAW'),
  ]).toEqual([1e9 + 1000, S + 1000n, S]);
  expect(
    errnoOf(() => lab.attach('h', { name: 'user', privileged: false }).clockSettime('REALTIME', 10n * S)),
  ).toBe('EPERM');
});
