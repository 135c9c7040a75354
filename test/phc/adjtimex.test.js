import { describe, expect, test } from 'vitest';
import { ADJ, createLab, frequencyTimex, POLL, STA, stepTimex, TIME } from '../../src/index.js';
import { errnoOf } from '../support/lab.js';

const S = 10n ** 9n;

function oneHost({ clock, ...rest } = {}) {
  const lab = createLab({ version: 1, hosts: { h: { clock } }, ...rest });
  const host = lab.host('h');
  return {
    lab,
    host,
    adjust: (request = {}) => host.clockAdjtime('REALTIME', request),
    errorNs: () => lab.clock('h').errorNs,
    isIdle: () => lab.sim.timeline.nextAtNs === undefined,
  };
}

test('a host boots as Linux does', () => {
  expect(oneHost().adjust()).toEqual({
    ...{ modes: 0, offset: 0, freq: 0, maxerror: 16e6, esterror: 16e6, status: STA.UNSYNC, constant: 2 },
    ...{ precision: 1, tolerance: 32_768_000, tick: 10_000, tai: 0, state: TIME.ERROR },
    time: { sec: 1_767_225_600, usec: 0 },
  });
});

test('tick and frequency add up, exactly and with no events, for ten years', () => {
  const { lab, adjust, isIdle } = oneHost();
  adjust({ modes: ADJ.TICK | ADJ.FREQUENCY | ADJ.STATUS, tick: 10_001, freq: -65_536, status: STA.PLL });
  expect(isIdle()).toBe(true);
  lab.advance('3650d');
  expect(lab.clocks.get('h').errorNs).toBe(99_000n * 315_360_000n);
});

test('refusals change nothing, and values out of range are clamped', () => {
  const { adjust } = oneHost();
  const refused = [
    { modes: ADJ.TICK | ADJ.FREQUENCY, tick: 11_001, freq: 5 },
    { modes: 0x8000 },
    { modes: ADJ.FREQUENCY, freq: 2 ** 48 },
    { modes: ADJ.SETOFFSET | ADJ.FREQUENCY, freq: 5, time: { sec: 0, usec: -1 } },
  ];
  expect(refused.map((request) => errnoOf(() => adjust(request)))).toEqual(Array(4).fill('EINVAL'));
  expect(adjust().freq).toBe(0);
  const modes = ADJ.FREQUENCY | ADJ.TIMECONST | ADJ.MAXERROR;
  expect(adjust({ modes, freq: 1e9, constant: 99, maxerror: -1 })).toMatchObject({
    freq: 32_768_000,
    constant: 10,
    maxerror: 0,
  });
  expect(adjust({ modes: ADJ.TIMECONST, constant: 1 }).constant).toBe(5);
  expect(adjust({ modes: ADJ.TIMECONST | ADJ.NANO, constant: 1 }).constant).toBe(1);
});

test('maxerror grows by 500 µs a second, until the clock counts as unsynchronised', () => {
  const { lab, adjust, isIdle } = oneHost();
  adjust({ modes: ADJ.STATUS | ADJ.MAXERROR });
  expect(isIdle()).toBe(true);
  lab.advance('32000s');
  expect(adjust()).toMatchObject({ maxerror: 16e6, state: TIME.OK });
  lab.advance('1s');
  expect(adjust()).toMatchObject({ maxerror: 16e6, state: TIME.ERROR, status: STA.UNSYNC });
});

test('the TAI offset comes from the scenario or a program', () => {
  const { host, adjust } = oneHost({ clock: { taiOffset: 37 } });
  const offsetS = () => (host.clockGettime('TAI') - host.clockGettime('REALTIME')) / S;
  expect(offsetS()).toBe(37n);
  adjust({ modes: ADJ.TAI, constant: 10 });
  adjust({ modes: ADJ.TAI, constant: -1 });
  expect(offsetS()).toBe(10n);
});

describe('a single-shot slew', () => {
  test.each([1200, -1200])(
    'of %i µs runs at 500 µs a second from the next second, and then rests',
    (offset) => {
      const { lab, host, adjust, errorNs, isIdle } = oneHost();
      adjust({ modes: ADJ.OFFSET_SINGLESHOT, offset });
      lab.advance('1.5s');
      expect(errorNs() / Math.sign(offset)).toBeCloseTo(250_000, -3);
      const reader = lab.attach('h', { name: 'user', privileged: false });
      expect(reader.clockAdjtime('REALTIME', { modes: ADJ.OFFSET_SS_READ }).offset).toBe(
        Math.sign(offset) * 700,
      );
      lab.advance('8.5s');
      expect([errorNs(), host.clockGettime('MONOTONIC_RAW'), isIdle()]).toEqual([
        offset * 1000,
        10n * S,
        true,
      ]);
    },
  );

  test('moves timers, and ends at a step', () => {
    const { lab, host, adjust, errorNs } = oneHost();
    let wokeAtNs;
    host.wait([], 5n * S, () => (wokeAtNs = host.clockGettime('MONOTONIC')));
    adjust({ modes: ADJ.OFFSET_SINGLESHOT, offset: 1e6 });
    lab.advance('6s');
    expect(wokeAtNs).toBe(5n * S);
    adjust(stepTimex(BigInt(-errorNs())));
    lab.advance('6s');
    expect(errorNs()).toBe(0);
  });
});

describe('the PLL', () => {
  const PLL = { modes: ADJ.STATUS | ADJ.NANO | ADJ.TIMECONST, status: STA.PLL, constant: 0 };

  test('is needed for ADJ_OFFSET to do anything', () => {
    const { adjust, isIdle } = oneHost();
    expect([adjust({ modes: ADJ.OFFSET, offset: 1000 }).offset, isIdle()]).toEqual([0, true]);
  });

  test('slews a quarter of what is left each second, and then rests', () => {
    const { lab, adjust, errorNs, isIdle } = oneHost();
    adjust({ ...PLL, modes: PLL.modes | ADJ.OFFSET, offset: 1_600_000 });
    lab.advance('2.5s');
    expect(adjust()).toMatchObject({ offset: 900_000, freq: 0 });
    lab.advance('200s');
    expect(Math.abs(errorNs() - 1_600_000)).toBeLessThanOrEqual(1);
    expect(isIdle()).toBe(true);
  });

  // The PLL adds offset × min(interval, 8) / 256, and the FLL offset / (4 × interval).
  test.each([
    ['PLL', 0, 4, 16_000, 0],
    ['PLL with its interval capped', 0, 256, 32_000, 0],
    ['FLL on request', STA.FLL, 256, 33_000, STA.MODE],
    ['FLL after a long interval', 0, 2560, 32_100, STA.MODE],
    ['held frequency', STA.FREQHOLD, 4, 0, 0],
  ])('steers the frequency: %s', (_, status, intervalS, ppb, mode) => {
    const { lab, adjust } = oneHost();
    adjust({ ...PLL, status: STA.PLL | status });
    lab.advance(intervalS);
    const reply = adjust({ modes: ADJ.OFFSET, offset: 1_024_000 });
    expect(reply.freq / 65.536).toBeCloseTo(ppb, 1);
    expect(reply.status & STA.MODE).toBe(mode);
  });

  test('locks a clock that is fed its offsets', () => {
    const { lab, adjust, errorNs } = oneHost({ clock: { offset: '3ms', frequency: '40ppm' } });
    adjust(PLL);
    for (let i = 0; i < 2000; i++) {
      adjust({ modes: ADJ.OFFSET, offset: -errorNs() });
      lab.advance('1s');
    }
    expect(Math.abs(errorNs())).toBeLessThan(10);
    expect(adjust().freq / 65_536).toBeCloseTo(-40, 2);
  });
});

test('a slew on a clock that wanders comes out the same however often it is read', () => {
  const after = (reads) => {
    const { lab, adjust, errorNs } = oneHost({ clock: { offset: '0.4s', wander: '10ppm' } });
    adjust({ modes: ADJ.STATUS | ADJ.OFFSET, status: STA.PLL, offset: 500_000 });
    for (let i = 0; i < reads; i++) {
      lab.advance((20n * S) / BigInt(reads));
      errorNs();
    }
    return errorNs();
  };
  expect(after(20_000)).toBe(after(1));
});

describe('a leap second', () => {
  const start = '2026-06-30T23:59:56.5Z';
  const MIDNIGHT_S = 1_782_864_000;
  const arm = (status) => ({ modes: ADJ.STATUS | ADJ.MAXERROR, status });

  test.each([
    [
      'insert',
      STA.INS,
      [
        [-3, 'INS', 37],
        [-2, 'INS', 37],
        [-1, 'INS', 37],
        [-1, 'OOP', 38],
        [0, 'WAIT', 38],
      ],
    ],
    [
      'delete',
      STA.DEL,
      [
        [-3, 'DEL', 37],
        [-2, 'DEL', 37],
        [0, 'WAIT', 36],
        [1, 'WAIT', 36],
        [2, 'WAIT', 36],
      ],
    ],
  ])('%s: REALTIME follows UTC, while TAI and MONOTONIC run on', (direction, status, expected) => {
    const events = [{ fault: 'leap-second', direction }];
    const { lab, host, adjust, errorNs, isIdle } = oneHost({ start, clock: { taiOffset: 37 }, events });
    adjust(arm(status));
    for (const [second, state, tai] of expected) {
      lab.advance('0.5s');
      expect(errorNs()).toBe(0);
      lab.advance('0.5s');
      expect(adjust()).toMatchObject({ time: { sec: MIDNIGHT_S + second }, state: TIME[state], tai });
      expect([host.clockGettime('TAI'), host.clockGettime('MONOTONIC')]).toEqual([
        lab.sim.trueTaiNs,
        lab.nowNs,
      ]);
    }
    adjust(arm(0));
    lab.advance('1s');
    expect([adjust().state, isIdle()]).toEqual([TIME.OK, true]);
  });

  test('cancels a timer that asks for it, hours after it was armed on a clock that wanders', () => {
    const { lab, host, adjust } = oneHost({ start: '2026-06-30T20:00:00Z', clock: { wander: '1ppb' } });
    const timer = host.timerfd('REALTIME');
    timer.settime({ valueNs: BigInt(MIDNIGHT_S + 99) * S, absolute: true, cancelOnSet: true });
    adjust(arm(STA.INS));
    lab.advance('3h59m59s');
    expect(timer.poll()).toBe(0);
    lab.advance('2s');
    expect([timer.poll(), adjust().tai]).toEqual([POLL.IN, 1]);
  });

  test.each([
    ['its flag is cleared', arm(0)],
    ['the clock is stepped', stepTimex(0n)],
  ])('does not happen once %s', (_, request) => {
    const { lab, adjust, errorNs } = oneHost({ start });
    adjust(arm(STA.INS));
    lab.advance('1s');
    adjust(request);
    adjust(frequencyTimex(0));
    lab.advance('10s');
    expect(errorNs()).toBe(0);
  });
});
