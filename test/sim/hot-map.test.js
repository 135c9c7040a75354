import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HotMap } from '../../src/sim/hot-map.js';

test('it answers as a Map does', () => {
  // Few keys and mostly reads, so that remembered answers are asked for again after a change.
  const call = fc.tuple(
    fc.constantFrom('get', 'get', 'get', 'get', 'has', 'set', 'set', 'set', 'delete', 'clear'),
    fc.constantFrom(0, '0', '', {}),
    fc.nat(3),
  );
  fc.assert(
    fc.property(fc.array(call, { maxLength: 100, size: 'max' }), (calls) => {
      const [hot, plain] = [new HotMap(), new Map()].map((map) =>
        calls.map(([method, key, value]) => {
          const answer = map[method](key, value);
          return [method === 'get' || method === 'has' ? answer : method, map.size, [...map.values()]];
        }),
      );
      expect(hot).toEqual(plain);
    }),
    { seed: 1, numRuns: 300 },
  );
});
