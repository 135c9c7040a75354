import { expect, test } from 'vitest';
import { Noise } from '../../src/sim/noise.js';
import { bitsPerSecond, durationNs, frequencyPpb } from '../../src/sim/units.js';

test.each([
  ['500ns', 500n],
  ['1.5 ms', 1_500_000n],
  ['2µs', 2000n],
  ['2 μs', 2000n],
  ['-3US', -3000n],
  ['10m', 600n * 10n ** 9n],
  ['1h 30m', 5400n * 10n ** 9n],
  [1e-6, 1000n],
  [0, 0n],
  ['1e-6s', 1000n],
  ['PT1M0.000000001S', 60_000_000_001n],
  ['P1D', 86_400n * 10n ** 9n],
  ['PT30S', 30n * 10n ** 9n],
  ['315360000.000000001s', 315_360_000_000_000_001n],
])('duration %s', (text, ns) => expect(durationNs(text)).toBe(ns));

test.each(['', 'ms', '5 parsecs', '1,5ms', '1 2', 'P1M', 'P', '--1s', '1e999s'])(
  '"%s" is no duration',
  (text) => {
    expect(() => durationNs(text)).toThrow(/is not a duration/);
  },
);

test('frequencies and bit rates', () => {
  expect(['100ppm', '-3 PPB', 1e-6, '0.1ppm'].map(frequencyPpb)).toEqual([100_000, -3, 1000, 100]);
  expect(['1Gbps', '100 Mbit/s', '2.5G'].map(bitsPerSecond)).toEqual([1e9, 1e8, 2.5e9]);
  expect(() => bitsPerSecond(1000)).toThrow(/Mbps/);
  expect(() => frequencyPpb('5ms')).toThrow(/ppm/);
});

test('a noise stream depends on its seed and its name', () => {
  const first = (seed, name) => new Noise(seed, name).uint32();
  expect(first(1, 'a')).toBe(first(1, 'a'));
  expect(new Set([first(1, 'a'), first(2, 'a'), first(1, 'b')]).size).toBe(3);
});
