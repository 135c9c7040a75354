import { expect, test } from 'vitest';
import { B6, pair } from '../support/lab.js';

/** When each frame of that length leaves a.eth0, once the neighbour is known. */
function departuresNs(traffic, length) {
  const { lab } = pair({ traffic: traffic.map((spec) => ({ from: 'a', to: B6, rate: '10Mbps', ...spec })) });
  const timesNs = [];
  lab.advance('10ms');
  lab.nics.get('a.eth0').tap.on(({ frame, direction }) => {
    if (direction === 'out' && frame.bytes.length === length - 4) timesNs.push(Number(lab.nowNs));
  });
  lab.advance('200ms');
  expect(timesNs.length).toBeGreaterThan(100);
  return timesNs;
}

test('the spelling of its fields does not change the traffic', () => {
  expect(departuresNs([{ to: '2001:DB8:0::2', rate: '10 Mbit/s', at: '1000us' }], 1518)).toEqual(
    departuresNs([{ at: '1ms' }], 1518),
  );
});

test('two generators that differ only in their DSCP do not send in step', () => {
  const timesNs = departuresNs([{ dscp: 46 }, {}], 1518);
  const backToBack = timesNs.filter((atNs, at) => atNs - timesNs[at - 1] < 20_000);
  expect(backToBack.length / timesNs.length).toBeLessThan(0.2);
});
