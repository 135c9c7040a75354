import { fileURLToPath } from 'node:url';
import { readScenario } from '../../dist/src/index.js';

const THREE = readScenario(fileURLToPath(new URL('../../scenarios/ptp4l-three.yaml', import.meta.url)));

/** scenarios/ptp4l-three.yaml, with this many hosts. */
export function ptp4lHosts(count, durationS) {
  const { gm, c1 } = THREE.hosts;
  const clients = Array.from({ length: count - 1 }, (_, at) => `c${at + 1}`);
  const client = (at) => ({ ...c1, nics: { eth0: { ...c1.nics.eth0, address: `192.0.2.${at + 2}/24` } } });
  return {
    ...THREE,
    duration: `${durationS}s`,
    hosts: { gm, ...Object.fromEntries(clients.map((name, at) => [name, client(at)])) },
    links: ['gm', ...clients].map((name) => ({ ...THREE.links[0], between: [`${name}.eth0`, 'sw'] })),
    expect: clients.map((name) => ({ ...THREE.expect[0], clock: `${name}.eth0` })),
  };
}

/** The same, with the built-in daemon in the place of ptp4l. */
export function builtInHosts(count, durationS) {
  const scenario = ptp4lHosts(count, durationS);
  const hosts = Object.entries(scenario.hosts).map(([name, { nics }]) => [
    name,
    { nics, ptp: { role: name === 'gm' ? 'server' : 'client' } },
  ]);
  return { ...scenario, hosts: Object.fromEntries(hosts) };
}
