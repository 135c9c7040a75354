import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NsCell } from '../../src/sim/ns-cell.js';

const edges = [0n, 2n ** 31n, 2n ** 32n, 2n ** 63n, 2n ** 64n].flatMap((ns) => [ns, ns - 1n, -ns, -ns - 1n]);
const readings = fc.oneof(fc.constantFrom(undefined, ...edges), fc.bigInt(-(2n ** 65n), 2n ** 65n));

test('each cell gives back what it was last given', () => {
  const cells = [new NsCell(), new NsCell()];
  expect(cells[0].ns).toBeUndefined();
  fc.assert(
    fc.property(readings, readings, (...given) => {
      [cells[0].ns, cells[1].ns] = given;
      expect(cells.map(({ ns }) => ns)).toEqual(given);
    }),
    { seed: 1, numRuns: 1000 },
  );
});
