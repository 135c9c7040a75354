import { describe, expect, test } from 'vitest';
import { drain, drainErrors, pair, send, udpPair } from '../support/lab.js';

const HARDWARE = ['TX_HARDWARE', 'RAW_HARDWARE'];

/** The numbers, of `count` sent 100 µs apart, in the order in which they arrive. */
function arrivals({ lab, tx, rx }, count) {
  const numbers = [];
  for (let number = 0; number < count + 20; number++) {
    if (number < count) send(tx, `${number}`);
    lab.advance('100us');
    numbers.push(...drain(rx).map(({ data }) => Number(data)));
  }
  return numbers;
}

function faulty(event, options) {
  const setup = udpPair(options);
  setup.lab.inject(event);
  return setup;
}

test.each([
  [{ fault: 'carrier-loss', at: '10.25ms' }, [0, 1, 2]],
  [{ fault: 'burst-loss', at: '10.15ms', for: '10ms', frames: 100 }, [0, 1]],
  [{ fault: 'duplication', for: '150us' }, [0, 0, 1, 1, 2, 3, 4, 5]],
  [{ fault: 'reordering', by: '150us' }, [1, 0, 3, 2, 5, 4]],
])('%j delivers %j', (event, expected) => {
  expect(arrivals(faulty({ nic: 'a.eth0', ...event }), 6)).toEqual(expected);
});

test('a burst takes its frames in a row, and the probability is that of a burst', () => {
  const setup = faulty({ fault: 'burst-loss', between: ['b.eth0', 'a.eth0'], frames: 4, probability: 0.05 });
  const numbers = arrivals(setup, 4000);
  expect(numbers.slice(1).filter((number, at) => (number - numbers[at] - 1) % 4 !== 0)).toEqual([]);
  expect(setup.lab.faults.list()[0].hits / numbers.length).toBeCloseTo(0.05 / 0.95, 1.6);
});

test('asymmetry changes for as long as the fault lasts', () => {
  const { lab, tx, rx } = faulty(
    { fault: 'asymmetry-change', nic: 'a.eth0', by: '200ns', for: '1ms' },
    { txFlags: HARDWARE, rxFlags: HARDWARE },
  );
  const delayNs = () => (
    send(tx),
    lab.advance('2ms'),
    rx.recvmsg().timestamps.hardware - drainErrors(tx)[0].timestamps.hardware
  );
  expect([delayNs(), delayNs()]).toEqual([700n, 500n]);
});

describe('the injector', () => {
  const LOSS = { fault: 'carrier-loss', nic: 'a.eth0' };

  test('keeps a record of each fault, and can call one off', () => {
    const { lab, a } = pair({
      events: [
        { ...LOSS, at: '1s', for: '2s' },
        { ...LOSS, at: '2s' },
        { ...LOSS, probability: 0 },
      ],
    });
    lab.faults.end(2);
    lab.advance('2.5s');
    expect(a.interface('eth0').carrier).toBe(false);
    lab.advance('1s');
    expect(a.interface('eth0').carrier).toBe(true);
    expect(lab.faults.list()).toMatchObject([
      { startS: 1, endS: 3, state: 'ended', hits: 1 },
      { hits: 0 },
      { hits: 0 },
    ]);
    expect(() => lab.inject({ ...LOSS, at: '1s' })).toThrow('at: has passed');
  });

  test("another fault does not change a fault's luck", () => {
    const event = { fault: 'burst-loss', nic: 'a.eth0', frames: 1, probability: 0.5 };
    const crowded = udpPair({ events: [{ fault: 'step', clock: 'b', by: '1s', probability: 0.5 }] });
    crowded.lab.inject(event);
    expect(arrivals(crowded, 50)).toEqual(arrivals(faulty(event), 50));
  });

  test('a scenario names the wrong field', () => {
    expect(() => pair({ events: [{ fault: 'carrier-loss' }] })).toThrow(
      'events[0]: needs either nic or between',
    );
    expect(() => pair({ events: [{ fault: 'asymmetry-change', nic: 'a.eth0', by: '1us' }] })).toThrow(
      /events\[0\].by: .*exceed/,
    );
  });
});
