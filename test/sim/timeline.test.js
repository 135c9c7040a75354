import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Timeline } from '../../src/sim/timeline.js';

test.each([0n, 10n * 365n * 86_400n * 10n ** 9n])(
  'events run by time, then in the order scheduled, from %s ns',
  (originNs) => {
    fc.assert(
      fc.property(
        fc.array(fc.record({ at: fc.oneof(fc.bigInt(0n, 40n), fc.constant(7n)), cancel: fc.boolean() }), {
          maxLength: 200,
          size: 'max',
        }),
        (plan) => {
          const timeline = new Timeline();
          const ran = [];
          const events = plan.map(({ at }, i) =>
            timeline.at(originNs + at, () => ran.push([timeline.nowNs - originNs, i])),
          );
          plan.forEach(({ cancel }, i) => cancel && events[i].cancel());
          timeline.runUntil(originNs + 40n);
          expect(ran).toEqual(
            plan.flatMap(({ at, cancel }, i) => (cancel ? [] : [[at, i]])).sort(([a], [b]) => Number(a - b)),
          );
        },
      ),
      { seed: 1 },
    );
  },
);

test('it stops at the limit, and an event in the past runs now', () => {
  const timeline = new Timeline();
  const ran = [];
  timeline.at(11n, () => ran.push(timeline.nowNs));
  timeline.runUntil(10n);
  timeline.at(3n, () => ran.push(timeline.nowNs));
  timeline.runUntil(10n);
  expect([ran, timeline.nowNs, timeline.nextAtNs]).toEqual([[10n], 10n, 11n]);
});

test('soon runs right after the present event', () => {
  const timeline = new Timeline();
  const ran = [];
  timeline.at(5n, () => {
    timeline.soon({ run: () => ran.push('soon') });
    timeline.after(0n, () => ran.push('later'));
  });
  timeline.at(5n, () => ran.push('tie'));
  timeline.runUntil(5n);
  expect(ran).toEqual(['soon', 'tie', 'later']);
});
