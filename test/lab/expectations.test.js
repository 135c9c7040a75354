import { describe, expect, test } from 'vitest';
import { createLab, failures, observe } from '../../src/index.js';
import { Observer } from '../../src/lab/observer.js';
import { pairScenario, send, udpPair } from '../support/lab.js';

const oneClock = (clock, rest) => ({ version: 1, hosts: { a: { clock } }, ...rest });
const step = (at, by, length) => ({ fault: 'step', clock: 'a', at, by, for: length });

function reportOf(scenario, duration) {
  const lab = createLab(scenario);
  const observation = observe(lab);
  lab.advance(duration);
  return observation.report();
}
const verdicts = (...args) => reportOf(...args).expectations;
const passes = (...args) => verdicts(...args).map(({ passed }) => passed);

describe("a clock's error", () => {
  test('a failure says what was expected, what was seen and when', () => {
    const scenario = oneClock({ frequency: '-100ppb' }, { expect: [{ clock: 'a', maxError: '250ns' }] });
    const report = reportOf(scenario, '10.5s');
    expect(failures(report)).toEqual([
      'expected: a stays within 250 ns; seen: a peak of -1.05 µs at 10.5 s; first beyond the limit at 2.5 s',
    ]);
    expect(report).toMatchObject({
      passed: false,
      clocks: { a: { maxAbsErrorNs: 1050, meanErrorNs: -500 } },
    });
  });

  test('a step that is taken back between two samples is seen', () => {
    const events = [step('3.2s', '5us', '1ms')];
    const report = reportOf(oneClock({}, { events, expect: [{ clock: 'a', maxError: '1us' }] }), '5s');
    expect(report.clocks.a).toMatchObject({ maxAbsErrorNs: 5000, maxAtS: 3.2, rmsErrorNs: 0 });
    expect(report.expectations).toMatchObject([{ passed: false, atS: 3.2 }]);
  });

  test('so is the corner where a drift turns round', () => {
    const lab = createLab(oneClock({}));
    const observation = observe(lab);
    for (const byPpb of [10_000, -20_000, 10_000]) {
      lab.advance('100ms');
      lab.clocks.get('a').oscillator.shift(byPpb);
    }
    lab.advance('2s');
    expect(observation.report().clocks.a).toMatchObject({ maxAbsErrorNs: 1000, maxAtS: 0.2, rmsErrorNs: 0 });
  });

  test('settle is skipped, and a window includes its start and not its end', () => {
    const limit = (window) => ({ clock: 'a', maxError: 0, ...window });
    const scenario = oneClock(
      { offset: '1ms' },
      {
        settle: '2.5s',
        events: [step('2.5s', '-1ms'), step('6s', '1us', '1s')],
        expect: [
          { until: '6s' },
          { from: 0, until: '6s' },
          { from: '7s' },
          { from: '6.2s', until: '6.3s' },
          {},
        ].map(limit),
      },
    );
    const report = reportOf(scenario, '10s');
    expect(report.expectations.map(({ passed }) => passed)).toEqual([true, false, true, false, false]);
    expect(report.clocks.a).toMatchObject({ maxAbsErrorNs: 1000, samples: 8 });
  });

  test('RMS', () => {
    const expectations = ['500ns', '499ns'].map((rmsError) => ({ clock: 'a', rmsError }));
    expect(passes(oneClock({}, { events: [step('3s', '1us')], expect: expectations }), '3s')).toEqual([
      true,
      false,
    ]);
  });

  test('the time to converge counts from `from`, ends at the last excursion, and ignores settle', () => {
    const converges = (convergeWithin, window) => ({
      clock: 'a',
      maxError: '1us',
      convergeWithin,
      ...window,
    });
    const scenario = oneClock(
      { offset: '5.5us', frequency: '-1ppm' },
      {
        settle: '6s',
        events: [step('5s', '1ms', '500ms')],
        expect: [
          converges('4.6s', { until: '5s' }),
          converges('4.4s', { until: '5s' }),
          converges('5s', { until: '6s' }),
          converges('600ms', { from: '5s', until: '6s' }),
          converges('6s'),
        ],
      },
    );
    expect(verdicts(scenario, '8s').map(({ passed, seen }) => [passed, seen])).toEqual([
      [true, 'converged in 4.5 s, at 4.5 s'],
      [false, 'converged in 4.5 s, at 4.5 s'],
      [false, 'converged in 5.5 s, at 5.5 s'],
      [true, 'converged in 0.5 s, at 5.5 s'],
      [false, 'still -2.5 µs off at 8 s'],
    ]);
  });

  test('a G.8273.2 class takes 1000 s, and names the limit that is broken', () => {
    const scenario = oneClock(
      { offset: '15ns' },
      { expect: ['b', 'C'].map((name) => ({ clock: 'a', class: name })) },
    );
    expect(passes(scenario, '900s')).toEqual([false, false]);
    expect(verdicts(scenario, '1000s')).toMatchObject([
      { passed: true },
      { passed: false, seen: '|cTE| 15 ns at 999 s (limit 10 ns)' },
    ]);
  });

  test('a long run keeps a bounded record, and forgets no breach or peak', () => {
    const events = [step('5000s', '25ns', '100s')];
    const lab = createLab(oneClock({}, { events }));
    const observer = new Observer(lab, [{ clock: 'a', class: 'C' }]);
    observer.start();
    lab.advance('140000s');
    const report = observer.report();
    expect(report.expectations[0].seen).toMatch(/^low-pass MTIE 25 ns at 5\d{3} s/);
    expect(report.clocks.a).toMatchObject({
      maxAbsErrorNs: 25,
      samples: 140_001,
      tausFromS: 140_001 - 2 ** 17,
    });
    const [{ errorNs }] = observer.series(report);
    expect(errorNs.timesS.length).toBeLessThanOrEqual(2000);
    expect(Math.max(...errorNs.max)).toBe(25);
  });

  test('a window that the run never reaches fails', () => {
    const scenario = oneClock(
      {},
      {
        settle: '1m',
        expect: [
          { clock: 'a', maxError: '1s' },
          { finding: 'any', present: false },
        ],
      },
    );
    expect(verdicts(scenario, '5s')).toMatchObject(
      Array(2).fill({ passed: false, seen: 'nothing: the run ended at 5 s' }),
    );
  });
});

test('findings, present and absent, by host and by time', () => {
  const { lab, a, tx } = udpPair({ txFlags: ['TX_HARDWARE', 'RAW_HARDWARE'] });
  const cases = [
    [{ finding: 'tx-type-off' }, true],
    [{ finding: 'tx-type-off', host: 'b' }, false],
    [{ finding: 'tx-type-off', present: false, until: '2s' }, true],
    [{ finding: 'tx-type-off', from: '3s' }, false],
    [{ finding: 'any', present: false }, false],
    [{ finding: 'any', present: false, host: 'b' }, true],
    [{ finding: 'injected-fault', host: 'b' }, true],
  ];
  const observation = observe(
    lab,
    cases.map(([expectation]) => expectation),
  );
  lab.inject({ fault: 'step', clock: 'b', by: '1s' });
  lab.advance('2s');
  a.setHwtstamp('eth0', { txType: 'OFF', rxFilter: 'NONE' });
  send(tx);
  lab.advance('2s');
  const { expectations } = observation.report();
  expect(expectations.map(({ passed }) => passed)).toEqual(cases.map(([, passed]) => passed));
  expect(expectations[3].seen).toMatch(/^none, but for one at 2.01\d* s, before the window$/);
  expect(expectations[4].seen).toMatch(/^tx-type-off on a at 2.01/);
});

test('a stopped observation keeps its report', () => {
  const lab = createLab(oneClock({ frequency: '1ppm' }));
  const observation = observe(lab);
  lab.advance('2s');
  observation.stop();
  lab.advance('2s');
  expect(observation.report()).toMatchObject({ durationS: 2, clocks: { a: { maxAbsErrorNs: 2000 } } });
});

test.each([
  [{ clock: 'a.eht0', maxError: '1us' }, 'expect[0].clock: unknown clock "a.eht0"; did you mean "a.eth0"?'],
  [{ clock: 'a' }, 'needs maxError, rmsError or class'],
  [{ clock: 'a', rmsError: 1, convergeWithin: 1 }, 'convergeWithin: needs maxError'],
  [{ clock: 'a', maxError: 1, from: 5, until: 5 }, 'until: must be later'],
  [{ clock: 'a', maxError: 1, from: '1h' }, 'nothing would be checked'],
  [{ clock: 'a', class: 'A' }, 'class: is measured over 1000 s, and this leaves 60 s'],
  [{ finding: 'tx-typ-off' }, 'did you mean "tx-type-off"?'],
  [{ finding: 'any', host: 'c' }, 'unknown host "c"'],
  [{ log: 'ptp4l[', host: 'a' }, 'log: is not a regular expression'],
  [{ log: 'x' }, 'host: is missing'],
  [{ log: 'x', host: 'b' }, 'b runs no program'],
  [{ exit: 0, host: 'a' }, 'needs program'],
  [{ exit: 0, host: 'a', program: 2 }, 'program: must be at most 1'],
])('%j is refused', (expectation, message) => {
  const lab = createLab(pairScenario({ a: { run: ['true', 'true'] } }));
  expect(() => new Observer(lab, [expectation], { endNs: 60_000_000_000n, logFolder: '.' })).toThrow(message);
});
