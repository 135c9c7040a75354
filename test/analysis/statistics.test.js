import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { History } from '../../src/analysis/history.js';
import { breaches, lowPass, noiseGeneration } from '../../src/analysis/masks.js';
import { stability, tdevNs, widestRange } from '../../src/analysis/stability.js';
import { summarize } from '../../src/analysis/summary.js';
import { nistPhaseNs } from '../support/series.js';

const series = (length, at) => Float64Array.from({ length }, (_, index) => at(index));
const sample = fc.oneof({ weight: 9, arbitrary: fc.integer({ min: -1000, max: 1000 }) }, fc.constant(NaN));
const gappy = fc.array(sample, { minLength: 2, maxLength: 80, size: 'max' });

describe('stability', () => {
  test.each([
    [1, 0.2922319, 0.2922319, 0.1687202],
    [10, 0.09159953, 0.06172376, 0.3563623],
    [100, 0.03241343, 0.02170921, 1.253382],
  ])('matches the 1,000-point set of NIST SP 1065 at %i s', (tauS, ...expected) => {
    const { oadev, mdev, tdevNs } = stability(nistPhaseNs(), 1).find((point) => point.tauS === tauS);
    expect([oadev, mdev, tdevNs / 1e9].map((value) => Number(value.toPrecision(7)))).toEqual(expected);
  });

  test('MTIE matches brute force, gaps included', () => {
    fc.assert(
      fc.property(gappy, fc.integer({ min: 1, max: 40 }), (x, m) => {
        const ranges = x.flatMap((a, i) => x.slice(i + 1, i + m + 1).map((b) => Math.abs(a - b)));
        const known = ranges.filter(Number.isFinite);
        expect(widestRange(Float64Array.from(x), m)?.rangeNs).toBe(
          known.length > 0 ? Math.max(...known) : undefined,
        );
      }),
      { numRuns: 500 },
    );
  });

  test('TDEV leaves out just the terms that touch a gap', () => {
    fc.assert(
      fc.property(gappy, fc.integer({ min: 1, max: 5 }), (x, m) => {
        const sum = (from) => x.slice(from, from + m).reduce((a, b) => a + b, 0);
        const terms = x
          .map((_, at) => (at + 3 * m > x.length ? NaN : (sum(at + 2 * m) - 2 * sum(at + m) + sum(at)) / m))
          .filter(Number.isFinite);
        const actual = tdevNs(Float64Array.from(x), m);
        if (terms.length === 0) expect(actual).toBeNull();
        else expect(actual).toBeCloseTo(Math.hypot(...terms) / Math.sqrt(6 * terms.length), 6);
      }),
    );
  });

  test('the taus include the powers of ten at 16 samples a second', () => {
    const points = stability(
      series(5000, (at) => at),
      1 / 16,
    );
    expect(points.map(({ tauS }) => tauS)).toEqual(expect.arrayContaining([0.0625, 1, 10, 100]));
    expect(points.find(({ tauS }) => tauS === 10)).toMatchObject({ oadev: 0, mtieNs: 160 });
  });
});

test('a summary skips missing samples', () => {
  expect(summarize([1, NaN, -7])).toEqual({ samples: 2, maxAbsErrorNs: 7, rmsErrorNs: 5, meanErrorNs: -3 });
});

describe('G.8273.2', () => {
  const tone = (hz, amplitudeNs, intervalS = 1) =>
    series(2000 / intervalS, (at) => amplitudeNs * Math.cos(2 * Math.PI * hz * at * intervalS));

  test.each([1, 1 / 16])('the filter is 3 dB down at 0.1 Hz, sampled every %d s', (intervalS) => {
    const { rmsErrorNs } = summarize(lowPass(tone(0.1, 100, intervalS), intervalS));
    expect(rmsErrorNs).toBeCloseTo(50, 0);
  });

  test.each([
    ['a constant 15 ns', series(2000, () => -15), [[], [], ['cteNs']]],
    ['a constant 80 ns', series(2000, () => 80), [['cteNs'], ...Array(2).fill(['maxAbsTeNs', 'cteNs'])]],
    ['a slow ramp', series(1001, (at) => (at - 500) * 0.05), Array(3).fill(['mtieNs'])],
    ['a 50 s wave', tone(0.02, 4), [[], [], ['tdevNs']]],
    ['fast noise, which the low-pass filter removes', tone(0.5, 18), [[], [], ['highPassNs']]],
  ])('%s breaks the right limits of classes A, B and C', (_, x, expected) => {
    expect(['A', 'B', 'C'].map((name) => breaches(noiseGeneration(x, 1), name))).toEqual(expected);
  });
});

test('a history stays bounded, and each entry holds the extremes of its stretch', () => {
  const values = fc.array(fc.integer(), { minLength: 1, maxLength: 400, size: 'max' });
  fc.assert(
    fc.property(values, fc.integer({ min: 2, max: 21 }), fc.nat(10), (x, buckets, recent) => {
      const history = new History(buckets, recent);
      x.forEach((value, at) => history.add(at, value));
      const { timesS, min, max } = history.envelope();
      const stretches = timesS.map((from, at) => x.slice(from, timesS[at + 1]));
      expect(timesS.length).toBeLessThanOrEqual(buckets + recent);
      expect(stretches.flat()).toEqual(x);
      expect(min).toEqual(stretches.map((stretch) => Math.min(...stretch)));
      expect(max).toEqual(stretches.map((stretch) => Math.max(...stretch)));
      if (recent > 0) expect(max.slice(-recent)).toEqual(x.slice(-recent));
    }),
  );
});

test('the low-pass filter starts without ringing on a steady drift', () => {
  const filtered = lowPass(
    Array.from({ length: 100 }, (_, at) => 1e5 * at),
    1,
  );
  expect(
    Math.max(...filtered.slice(1).map((value, at) => Math.abs(value - filtered[at] - 1e5))),
  ).toBeLessThan(1e-6);
});
