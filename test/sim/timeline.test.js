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

test('events on either side of a whole second stay in order, however late', () => {
  fc.assert(
    fc.property(fc.bigInt(1n, 2n ** 40n), (s) => {
      const timeline = new Timeline();
      const [atNs, ran] = [s * 10n ** 9n, []];
      for (const ns of [atNs, atNs - 1n]) timeline.at(ns, () => ran.push(timeline.nowNs));
      timeline.runUntil(atNs);
      expect(ran).toEqual([atNs - 1n, atNs]);
    }),
    { seed: 1 },
  );
});

test('events that schedule and cancel others run as they would from a sorted list', () => {
  // Ties, both heaps, the border between them, and a carry into the seconds.
  const delay = fc.oneof(
    fc.constantFrom(0, 1, 999_999, 1e6, 1e9 - 1, 1e9),
    fc.integer({ min: -5, max: 2e6 }),
  );
  const deed = fc.record({
    delays: fc.array(delay, { maxLength: 5 }),
    cancels: fc.array(fc.nat(), { maxLength: 3 }),
  });

  function play(clock, deeds) {
    const [events, ran] = [[], []];
    function schedule(delayNs) {
      const id = events.length;
      events.push(
        clock.after(delayNs, () => {
          const { delays = [], cancels = [] } = deeds[ran.length] ?? {};
          ran.push([id, clock.nowNs]);
          for (const ns of delays) schedule(ns);
          for (const at of cancels) events[at % events.length].cancel();
        }),
      );
    }
    for (const ns of [0, 0, 1e6]) schedule(ns);
    clock.runUntil(10n ** 12n);
    return ran;
  }

  class SortedList {
    nowNs = 0n;
    waiting = [];

    after(delayNs, action) {
      const event = { atNs: this.nowNs + BigInt(Math.max(delayNs, 0)), action };
      this.waiting.splice(this.waiting.findLastIndex(({ atNs }) => atNs <= event.atNs) + 1, 0, event);
      return { cancel: () => (this.waiting = this.waiting.filter((other) => other !== event)) };
    }

    runUntil(limitNs) {
      while (this.waiting[0]?.atNs <= limitNs) {
        const { atNs, action } = this.waiting.shift();
        this.nowNs = atNs;
        action();
      }
    }
  }

  fc.assert(
    fc.property(fc.array(deed, { maxLength: 300, size: 'max' }), (deeds) => {
      expect(play(new Timeline(), deeds)).toEqual(play(new SortedList(), deeds));
    }),
    { seed: 1 },
  );
});
