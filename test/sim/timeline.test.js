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

test('a storm of cancelled timers leaves the others in order, and the pacer hears of each new first', () => {
  const step = fc.record({
    delay: fc.oneof(fc.nat(5), fc.nat(3e9)),
    cancels: fc.array(fc.nat(), { maxLength: 3 }),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 400, size: 'max' }), (plan) => {
      const timeline = new Timeline();
      const [live, ran] = [[], []];
      let told;
      timeline.onSooner = () => (told = true);
      plan.forEach(({ delay, cancels }, id) => {
        const sooner = live.every((other) => delay < other.delay);
        told = false;
        live.push({ id, delay, event: timeline.after(delay, () => ran.push([id, Number(timeline.nowNs)])) });
        expect(told || !sooner).toBe(true);
        for (const at of cancels) live.splice(at % (live.length + 1), 1)[0]?.event.cancel();
      });
      live.sort((a, b) => a.delay - b.delay);
      expect(timeline.nextAtNs).toBe(live[0] && BigInt(live[0].delay));
      timeline.runUntil(3_000_000_000n);
      expect(ran).toEqual(live.map(({ id, delay }) => [id, delay]));
    }),
    { seed: 1 },
  );
});
