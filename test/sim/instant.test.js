import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Instant, toNumber } from '../../src/sim/instant.js';

const SEEDED = { seed: 1, numRuns: 1000 };
const S = 10n ** 9n;

const around = (centres) => fc.tuple(centres, fc.bigInt(-2n, 2n)).map(([centre, by]) => centre + by);
const sizes = fc.oneof(
  fc.bigInt(0n, 3n * S),
  fc.bigInt(0n, 2n ** 70n),
  around(fc.bigInt(0n, 2n ** 23n).map((s) => s * S)),
  around(fc.constantFrom(31n, 32n, 52n, 53n, 63n, 64n).map((bits) => 2n ** bits)),
);
const times = fc.tuple(sizes, fc.constantFrom(1n, -1n)).map(([size, sign]) => size * sign);

function expectReads(instant, ns) {
  const fraction = ((ns % S) + S) % S;
  expect([instant.toNs(), instant.s, instant.ns]).toEqual([
    ns,
    Number((ns - fraction) / S),
    Number(fraction),
  ]);
}

test('toNumber is Number', () => {
  fc.assert(
    fc.property(times, (ns) => void expect(toNumber(ns)).toBe(Number(ns))),
    SEEDED,
  );
});

test('sums of bigints and of numbers are exact', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(times, times.map(Number))), (steps) => {
      const instant = new Instant();
      let sum = 0n;
      for (const step of steps) expectReads(instant.add(step), (sum += BigInt(step)));
    }),
    SEEDED,
  );
});

test('a span as a number is exact up to 104 days, and of the right sign beyond', () => {
  fc.assert(
    fc.property(times, times, (startNs, spanNs) => {
      const [start, end] = [startNs, startNs + spanNs].map((ns) => new Instant().add(ns));
      const [told, truth] = [end.nsSince(start), Number(spanNs)];
      if (Math.abs(truth) <= 104 * 86_400e9) expect(told).toBe(truth);
      else expect(told / truth).toBeCloseTo(1, 12);
    }),
    SEEDED,
  );
});
