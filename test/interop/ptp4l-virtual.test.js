import { expect } from 'vitest';
import { readScenario } from '../../src/index.js';
import { projectPath, testWith } from '../support/programs.js';
import { runVirtual } from '../support/virtual.js';

const test = testWith('ptp4l');
const THREE = readScenario(projectPath('scenarios/ptp4l-three.yaml'));
const logsOf = ({ log }) => ['gm', 'c1', 'c2'].map((host) => log(host));

test('three ptp4l hosts keep within 2 µs, and raise no finding', async () => {
  const errorsNs = [];
  const { lab } = await runVirtual(THREE, {
    before(lab, at) {
      for (let second = 60; second < 500; second++)
        at(`${second}s`, () => errorsNs.push(lab.clock('c1.eth0').errorNs, lab.clock('c2.eth0').errorNs));
    },
  });
  expect(errorsNs).toHaveLength(880);
  expect(Math.max(...errorsNs.map(Math.abs))).toBeLessThan(2000);
  expect(lab.findings()).toEqual([]);
});

test('one seed gives the same logs, and another differs', async () => {
  const run = async (seed) => logsOf(await runVirtual({ ...THREE, duration: '60s', seed }));
  const [first, again, other] = [await run(1), await run(1), await run(2)];
  expect(first[1]).toMatch(/master offset +\S+ s2/);
  expect(again).toEqual(first);
  expect(other[1]).not.toBe(first[1]);
});

test('dropped TX stamps make ptp4l time out, go FAULTY and recover', async () => {
  const events = [{ at: '60s', for: '5s', fault: 'tx-timestamp-drop', nic: 'c1.eth0' }];
  const { lab, log } = await runVirtual({ ...THREE, duration: '130s', events });
  expect(log('c1')).toMatch(
    /\[6\d\.\d+\]: timed out while polling for tx timestamp[^]*SLAVE to FAULTY[^]*FAULTY to LISTENING[^]*to SLAVE/,
  );
  expect(log('c2')).not.toMatch(/FAULTY/);
  expect(Math.abs(lab.clock('c1.eth0').errorNs)).toBeLessThan(2000);
});
