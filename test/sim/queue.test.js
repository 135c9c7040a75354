import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Queue } from '../../src/sim/queue.js';

const ids = (items) => items.map((item) => item?.id).join();

test('it holds and gives what an array does', () => {
  // Long runs reach the point at which the queue moves its items down.
  const count = fc.oneof(fc.nat(3), fc.integer({ min: 1000, max: 3000 }));
  const run = fc.tuple(fc.constantFrom('push', 'push', 'push', 'shift', 'shift', 'shift', 'drain'), count);
  fc.assert(
    fc.property(fc.array(run, { maxLength: 20, size: 'max' }), (runs) => {
      const [queue, array] = [new Queue(), []];
      let id = 0;
      for (const [method, length] of runs) {
        const times = (action) => Array.from({ length }, action);
        if (method === 'drain') expect(ids(queue.drain())).toBe(ids(array.splice(0)));
        else if (method === 'shift')
          expect(ids(times(() => queue.shift()))).toBe(ids(times(() => array.shift())));
        else
          for (const item of times(() => ({ id: id++ }))) for (const list of [queue, array]) list.push(item);
        expect([queue.length, queue.peek(), ids(queue.toArray())]).toEqual([
          array.length,
          array[0],
          ids(array),
        ]);
      }
    }),
    { seed: 1 },
  );
});
