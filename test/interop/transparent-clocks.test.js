import { expect } from 'vitest';
import { B, pairScenario } from '../support/lab.js';
import { testWith } from '../support/programs.js';
import { runVirtual } from '../support/virtual.js';

const test = testWith('ptp4l');

for (const [mode, options] of [
  ['e2e-transparent', '-4 -E'],
  ['e2e-transparent', '-2 -P --twoStepFlag 0'],
  ['p2p-transparent', '-4 -P'],
  ['p2p-transparent', '-6 -P --twoStepFlag 0'],
  ['p2p-transparent', '-2 -P'],
]) {
  test(`ptp4l ${options} is exact through two loaded ${mode} switches`, async () => {
    const scenario = pairScenario({
      duration: '60s',
      a: { run: [`ptp4l -i eth0 -m ${options}`] },
      b: { run: [`ptp4l -i eth0 -s -m ${options}`] },
      switches: { near: { mode }, far: { mode } },
      traffic: [{ from: 'a', to: B, rate: '2Mbps' }],
    });
    scenario.hosts.b.nics.eth0.phc = { offset: '1ms', frequency: '10ppm' };
    scenario.links = [
      { between: ['a.eth0', 'near'], delay: '1us' },
      { between: ['near', 'far'], delay: '20us', speed: '10Mbps' },
      { between: ['far', 'b.eth0'], delay: '3us' },
    ];
    const { lab, log } = await runVirtual(scenario);
    expect(Math.abs(lab.clock('b.eth0').errorNs)).toBeLessThan(20);
    // Peer to peer, the client measures only its own link.
    const [, pathDelayNs] = /path delay +(\d+)\n(?![^]*path delay)/.exec(log('b', 0));
    expect(pathDelayNs / (mode === 'p2p-transparent' ? 3000 : 24_000)).toBeCloseTo(1, 2);
  });
}
