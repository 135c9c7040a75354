import { describe, expect, test } from 'vitest';
import { createLab, frequencyTimex, POLL, PTP_EXTTS, PTP_PEROUT, stepTimex } from '../../src/index.js';
import { errnoOf } from '../support/lab.js';

const S = 10n ** 9n;
const MS = 10n ** 6n;
const { ENABLE_FEATURE: ON, RISING_EDGE: RISING, FALLING_EDGE: FALLING } = PTP_EXTTS;
const FROM_A = { from: 'a.eth0/SDP0', to: 'b.eth0/SDP1', delay: '7ns' };
const FROM_PPS = { from: 'pps', to: ['b.eth0/1'], width: '100ms' };

const scenario = (wires, { a, b } = {}) => ({
  version: 1,
  hosts: { a: { nics: { eth0: { ...a } } }, b: { nics: { eth0: { ...b } } } },
  wires,
});

/** Output channel 0 of a is on its SDP0, and input channel 1 of b on its SDP1. `seen` counts from time zero. */
function wired(wire, nics) {
  const lab = createLab(scenario([wire], nics));
  const [output, input] = [lab.host('a').openPhc(0), lab.host('b').openPhc(0)];
  const zeroNs = lab.sim.trueTaiNs;
  output.setPin(0, 'PEROUT', 0);
  input.setPin(1, 'EXTTS', 1);
  function seen(file = input) {
    const times = [];
    while (file.poll() & POLL.IN) times.push(...file.read().map(({ ns }) => ns - zeroNs));
    return times;
  }
  return { lab, output, input, zeroNs, seen };
}

describe('the true 1 PPS', () => {
  test.each([
    ['ideal', RISING, true, [1000n, 2000n]],
    ['ideal', FALLING, true, [100n, 1100n]],
    ['ideal', 0, false, [1000n, 2000n]],
    ['i210', RISING, false, [100n, 1000n, 1100n, 2000n]],
  ])('on %s with edges %i shows the error of the PHC', (profile, edges, strict, atMs) => {
    const { lab, input, seen } = wired(FROM_PPS, { b: { profile, phc: { offset: '40ns' } } });
    input.requestExtts(1, ON | edges, strict);
    lab.advance('2.05s');
    expect(seen()).toEqual(atMs.map((ms) => ms * MS + 40n));
  });

  test('costs no events unless an input is on', () => {
    const { lab, input } = wired(FROM_PPS);
    expect(lab.sim.timeline.nextAtNs).toBeUndefined();
    input.requestExtts(1, ON | RISING);
    expect(lab.sim.timeline.nextAtNs).toBeDefined();
    input.setPin(2, 'EXTTS', 1);
    expect([lab.sim.timeline.nextAtNs, input.getPin(1).func]).toEqual([undefined, 'NONE']);
  });

  test('each open file has its own queue and mask, and a full queue loses the oldest', () => {
    const { lab, input, seen } = wired(FROM_PPS);
    const [masked, unmasked] = [lab.host('b').openPhc(0, false), lab.host('b').openPhc(0, false)];
    for (const file of [masked, unmasked]) file.clearMask();
    masked.unmask(0);
    unmasked.unmask(1);
    input.requestExtts(1, ON | RISING);
    lab.advance('200s');
    const times = seen();
    expect([times.length, times[0], seen(unmasked)]).toEqual([127, 74n * S, times]);
    expect(errnoOf(() => masked.read())).toBe('EAGAIN');
  });
});

describe('a periodic output', () => {
  test.each([
    ['from its start', (zeroNs) => ({ startNs: zeroNs + 1200n * MS }), [1200n, 1700n, 2200n]],
    ['once', (zeroNs) => ({ startNs: zeroNs + 5n * MS, flags: PTP_PEROUT.ONE_SHOT }), [5n, 505n]],
    [
      'with a phase and a duty cycle',
      () => ({ startNs: 3n * MS, onNs: MS, flags: 6 }),
      [3n, 4n, 1003n, 1004n, 2003n, 2004n],
    ],
  ])('pulses %s', (_, request, atMs) => {
    const { lab, output, input, zeroNs, seen } = wired(FROM_A);
    input.requestExtts(1, ON | RISING | FALLING);
    output.requestPerout({ index: 0, periodNs: S, ...request(zeroNs) });
    lab.advance('2.5s');
    output.requestPerout({ index: 0, periodNs: 0n });
    lab.advance('2s');
    expect(seen()).toEqual(atMs.map((ms) => ms * MS + 7n));
  });

  test('follows its clock through a step and a change of frequency', () => {
    const { lab, output, input, seen } = wired(FROM_A);
    input.requestExtts(1, ON | RISING);
    output.requestPerout({ index: 0, periodNs: S });
    lab.host('a').clockAdjtime(output, stepTimex(-3600n * S + 100n));
    lab.advance('1.5s');
    lab.host('a').clockAdjtime(output, frequencyTimex(-1000));
    lab.advance('1s');
    expect(seen()).toEqual([S - 93n, 2n * S + 408n]);
  });

  test('is exact on a clock that wanders', () => {
    const wire = { from: 'b.eth0/SDP0', to: 'b.eth0/SDP1' };
    const { lab, input, seen } = wired(wire, { b: { phc: { offset: '0.3s', wander: '500ppb' } } });
    input.setPin(0, 'PEROUT', 0);
    input.requestPerout({ index: 0, periodNs: 10n * S });
    input.requestExtts(1, ON | RISING);
    lab.advance('300s');
    const lateNs = seen().map((ns) => (ns + 37n * S) % (10n * S));
    expect(lateNs.filter((ns) => ns <= 1n)).toHaveLength(30);
  });

  test('of 10 MHz is stamped every 100 µs', () => {
    const { lab, output, input, seen } = wired(FROM_A);
    input.requestExtts(1, ON | RISING);
    output.requestPerout({ index: 0, periodNs: 100n });
    lab.advance('350us');
    expect(seen()).toEqual([100_007n, 200_007n, 300_007n]);
  });
});

test('a PHC with no pins has a fixed connector for each channel', () => {
  const b = { override: { phc: { pins: [] } } };
  const lab = createLab(scenario([{ from: 'pps', to: 'b.eth0/extts1' }], { b }));
  const input = lab.host('b').openPhc(0);
  input.requestExtts(1, ON | RISING);
  lab.advance('1s');
  expect([input.read(), errnoOf(() => input.getPin(0))]).toEqual([
    [{ index: 1, ns: lab.sim.trueTaiNs }],
    'EINVAL',
  ]);
});

test.each([
  ['a pin that is not there', 'EINVAL', (phc) => phc.setPin(4, 'EXTTS', 0)],
  ['a channel that is not there', 'EINVAL', (phc) => phc.setPin(0, 'EXTTS', 2)],
  ['PHYSYNC', 'EOPNOTSUPP', (phc) => phc.setPin(0, 'PHYSYNC', 0)],
  ['an input with no pin', 'EBUSY', (phc) => phc.requestExtts(0, ON | RISING | FALLING)],
  ['an input with no edge', 'EINVAL', (phc) => phc.requestExtts(1, ON)],
  ['one edge alone', 'EOPNOTSUPP', (phc) => phc.requestExtts(1, ON | RISING)],
  ['an unknown flag', 'EINVAL', (phc) => phc.requestExtts(1, 32)],
  ['an output with no pin', 'EBUSY', (phc) => phc.requestPerout({ index: 0, periodNs: S })],
  ['a duty cycle', 'EOPNOTSUPP', (phc) => phc.requestPerout({ index: 0, periodNs: S, onNs: MS, flags: 2 })],
  [
    'a pulse beyond its period',
    'ERANGE',
    (phc) => phc.requestPerout({ index: 0, periodNs: MS, onNs: S, flags: 2 }),
  ],
  [
    'a phase of a whole period',
    'ERANGE',
    (phc) => phc.requestPerout({ index: 0, periodNs: S, startNs: S, flags: 4 }),
  ],
  ['the PPS event', 'EOPNOTSUPP', (phc) => phc.enablePps(true)],
  ['a read-only file', 'EACCES', (_, host) => host.openPhc(0, false).setPin(0, 'NONE')],
])('an i210 refuses %s with %s', (_, errno, call) => {
  const { lab, input } = wired(FROM_PPS, { b: { profile: 'i210' } });
  expect(errnoOf(() => call(input, lab.host('b')))).toBe(errno);
});

test.each([
  [[{ from: 'gps', to: 'b.eth0/0' }], 'wires[0].from: "gps" is not pps or a pin'],
  [[{ from: 'pps', to: ['b.eth0/0', 'b.eth0/SPD1'] }], 'wires[0].to[1]: unknown input pin "SPD1"'],
  [[FROM_A, FROM_PPS], 'wires[1].to[0]: another wire already drives b.eth0/1'],
  [[{ ...FROM_PPS, width: '1s' }], 'wires[0].width: must be less than 1s'],
  [[{ ...FROM_A, width: '1ms' }], 'wires[0].width: is only for pps'],
])('a bad wire is named: %j', (wires, message) => {
  expect(() => createLab(scenario(wires))).toThrow(message);
});
