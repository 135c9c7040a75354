import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Pacer } from '../../src/sim/pacer.js';
import { Timeline } from '../../src/sim/timeline.js';

const MS = 1_000_000n;
let timeline, pacer, stalledNs, seen;
const note = (name) => () => seen.push([name, timeline.nowNs]);

beforeEach(() => {
  vi.useFakeTimers({ now: 0 });
  timeline = new Timeline();
  stalledNs = 0n;
  seen = [];
  pacer = new Pacer(timeline, () => BigInt(Date.now()) * MS + stalledNs);
});

afterEach(() => {
  pacer.stop();
  vi.useRealTimers();
});

test('in real time an event waits for the wall clock', () => {
  pacer.setSpeed(1);
  timeline.at(50n * MS, note('event'));
  vi.advanceTimersByTime(49);
  expect(seen).toEqual([]);
  vi.advanceTimersByTime(2);
  expect(seen).toEqual([['event', 50n * MS]]);
});

test('a stalled machine shows as lag, and changes neither the order nor the times of events', () => {
  pacer.setSpeed(1);
  timeline.at(MS, note('timeout'));
  timeline.at(20_000n, note('stamp'));
  stalledNs = 500n * MS;
  expect(pacer.lagNs).toBe(500n * MS - 20_000n);
  pacer.sync();
  expect(seen).toEqual([
    ['stamp', 20_000n],
    ['timeout', MS],
  ]);
  expect(pacer.lagNs).toBe(0n);
});

test('paused, only what is due at once runs, until time is advanced', async () => {
  timeline.at(0n, note('now'));
  timeline.at(1n, note('later'));
  vi.advanceTimersByTime(1000);
  expect(seen).toEqual([['now', 0n]]);
  const advances = Promise.all([pacer.advance(5n), pacer.advance(5n)]);
  await vi.runAllTimersAsync();
  await advances;
  expect([seen.length, timeline.nowNs]).toEqual([2, 10n]);
});

test('speed scales time, and a pause is not made up for', () => {
  pacer.setSpeed(10);
  vi.advanceTimersByTime(100);
  pacer.setSpeed(0);
  vi.advanceTimersByTime(5000);
  pacer.setSpeed(1);
  vi.advanceTimersByTime(1);
  pacer.sync();
  expect(timeline.nowNs).toBe(1001n * MS);
});

test('with more work than wall time, it yields between slices', () => {
  const busy = () => {
    stalledNs += MS;
    timeline.after(1n, busy);
  };
  timeline.at(1n, busy);
  pacer.setSpeed(1);
  stalledNs += MS;
  pacer.sync();
  expect(timeline.nowNs).toBeLessThan(1000n);
  expect(pacer.lagNs).toBeGreaterThan(0n);
});

test('a hold keeps time within a millisecond until it is released, and then time catches up', () => {
  pacer.setSpeed(1);
  let release;
  timeline.at(10n * MS, () => (release = pacer.hold()));
  timeline.at(20n * MS, note('later'));
  vi.advanceTimersByTime(90);
  pacer.sync();
  expect([timeline.nowNs, seen]).toEqual([11n * MS, []]);
  release();
  vi.advanceTimersByTime(1);
  expect(seen).toEqual([['later', 20n * MS]]);
  expect(timeline.nowNs).toBeGreaterThanOrEqual(90n * MS);
});

test('a hold that is never released ends by itself', () => {
  pacer.setSpeed(1);
  pacer.hold();
  timeline.at(20n * MS, note('later'));
  vi.advanceTimersByTime(190);
  expect(seen).toEqual([]);
  vi.advanceTimersByTime(20);
  expect(seen).toEqual([['later', 20n * MS]]);
});
