import { describe, expect, test } from 'vitest';
import { EPOLL, frequencyTimex, POLL, stepTimex } from '../../src/index.js';
import { errnoOf, pair, send, udpPair } from '../support/lab.js';

const S = 10n ** 9n;

/** How long after now each callback came. */
function stopwatch(lab) {
  const startNs = lab.nowNs;
  const times = [];
  return { times, lap: () => times.push(lab.nowNs - startNs) };
}

describe('wait', () => {
  test('POLLERR ends it unasked, once, ahead of its timeout', () => {
    const { lab, a, tx } = udpPair({ txFlags: ['TX_HARDWARE', 'RAW_HARDWARE'] });
    const { times, lap } = stopwatch(lab);
    send(tx);
    a.wait([{ file: tx, events: 0 }], 1_000_000n, lap);
    lab.advance('1s');
    expect(times).toEqual([1000n + 64n * 8n]);
  });

  test("a timeout runs on the host's own clock, and follows a change of rate", () => {
    const { lab, a } = pair({ a: { clock: { frequency: '100ppm' } } });
    const readings = [];
    a.wait([], S, () => readings.push(a.clockGettime('MONOTONIC'), lab.nowNs < S));
    lab.advance('0.5s');
    a.clockAdjtime('REALTIME', frequencyTimex(400_000));
    lab.advance('1s');
    expect(readings).toEqual([S, true]);
  });

  test('a step moves a REALTIME deadline, and no timeout', () => {
    const { lab, a } = pair();
    const { times, lap } = stopwatch(lab);
    a.wait([], { clock: 'REALTIME', atNs: a.clockGettime('REALTIME') + 10n * S }, lap);
    a.wait([], 10n * S, lap);
    a.wait([], S, lap)();
    a.clockAdjtime('REALTIME', stepTimex(7n * S));
    lab.advance('20s');
    expect(times).toEqual([3n * S, 10n * S]);
  });
});

test('a timerfd counts its expiries', () => {
  const { lab, a } = pair();
  const timer = a.timerfd('MONOTONIC');
  timer.settime({ valueNs: S, intervalNs: 2n * S });
  expect(errnoOf(() => timer.read())).toBe('EAGAIN');
  lab.advance('5.5s');
  expect([timer.poll(), timer.gettime().valueNs, timer.read(), timer.poll()]).toEqual([
    POLL.IN,
    1_500_000_000n,
    3n,
    0,
  ]);
  lab.advance('1.5s');
  expect(timer.read()).toBe(1n);
});

test('a timerfd with CANCEL_ON_SET reports a step', () => {
  const { a } = pair();
  const timer = a.timerfd('REALTIME');
  timer.settime({ valueNs: a.clockGettime('REALTIME') + 100n * S, absolute: true, cancelOnSet: true });
  a.clockAdjtime('REALTIME', stepTimex(1n));
  expect([timer.poll(), errnoOf(() => timer.read())]).toEqual([POLL.IN, 'ECANCELED']);
});

test.each([
  ['level-triggered', 0, [1, 1, 1]],
  ['edge-triggered', EPOLL.ET, [1, 0, 1]],
  ['one-shot', EPOLL.ONESHOT, [1, 0, 0]],
])('%s epoll on the error queue', (_, events, expected) => {
  const { a, tx } = udpPair({ txFlags: ['TX_SOFTWARE', 'SOFTWARE'] });
  const epoll = a.epoll();
  epoll.add(tx, 3, { events, data: 7n });
  const counts = [true, false, true].map((sends) => (sends && send(tx), epoll.collect(8).length));
  expect(counts).toEqual(expected);
  tx.close();
  expect(epoll.collect(8)).toEqual([]);
});

test('exit closes what the program opened', () => {
  const { lab } = pair();
  const program = lab.attach('a', { name: 'program' });
  const files = [program.socket('inet', 'dgram'), program.timerfd('MONOTONIC'), program.openPhc(0)];
  program.exit();
  expect(files.map((file) => file.poll())).toEqual(Array(3).fill(POLL.NVAL));
});

test.each([
  [false, POLL.ERR],
  [true, POLL.ERR | POLL.PRI],
])('with SO_SELECT_ERR_QUEUE %s, a waiting stamp polls as %i', (on, events) => {
  const { lab, tx } = udpPair({ txFlags: ['TX_HARDWARE', 'RAW_HARDWARE'] });
  const urgent = () => tx.poll() & (POLL.ERR | POLL.PRI);
  tx.setsockopt('SO_SELECT_ERR_QUEUE', on);
  expect(urgent()).toBe(0);
  send(tx);
  lab.advance('1ms');
  expect(urgent()).toBe(events);
});
