import { expect, test } from 'vitest';
import { IFF } from '../../src/index.js';
import { emitEthernet } from '../../src/wire/ethernet.js';
import { drain, errnoOf, pair, send } from '../support/lab.js';

const STATE_FLAGS = ['UP', 'RUNNING', 'LOWER_UP', 'DORMANT', 'PROMISC'];
const shown = ({ name, operstate, flags }) =>
  `${name} ${operstate} <${STATE_FLAGS.filter((flag) => flags & IFF[flag])}>`;

/** `events(action)` gives what host a hears of it. */
function watched() {
  const setup = pair({ a: { vlans: { v5: { nic: 'eth0', id: 5 } } } });
  const heard = [];
  setup.a.onLinkChange((info) => heard.push(shown(info)));
  const events = (action) => (action(), setup.lab.advance('1ms'), heard.splice(0));
  return { ...setup, events, set: (host, name, change) => events(() => host.setLink(name, change)) };
}

const UP = ['eth0 UP <UP,RUNNING,LOWER_UP>', 'v5 UP <UP,RUNNING,LOWER_UP>'];

// The same steps on Linux 6.18, with a macvlan on a veth, give the same states.
test('carrier, dormant and testing reach a VLAN, with one event for each change', () => {
  const { a, b, set } = watched();
  expect(set(a, 'eth0', { linkMode: 'dormant' })).toEqual([UP[0]]);
  expect(set(b, 'eth0', { up: false })).toEqual(['eth0 DOWN <UP>', 'v5 LOWERLAYERDOWN <UP>']);
  expect(set(a, 'eth0', { operstate: 'UP' })).toEqual([]);
  expect(set(b, 'eth0', { up: true })).toEqual([
    'eth0 DORMANT <UP,LOWER_UP>',
    'v5 DORMANT <UP,LOWER_UP,DORMANT>',
  ]);
  expect(set(a, 'v5', { operstate: 'UP' })).toEqual([]);
  expect(set(a, 'eth0', { operstate: 'UP' })).toEqual(UP);
  expect(set(a, 'eth0', { operstate: 'TESTING' })).toEqual([
    'eth0 TESTING <UP,LOWER_UP>',
    'v5 TESTING <UP,LOWER_UP>',
  ]);
  expect(set(a, 'eth0', { operstate: 'DORMANT' })).toEqual([]);
  expect(set(a, 'eth0', { operstate: 'UP' })).toEqual(UP);
  expect(a.interface('eth0').carrierChanges).toBe(2);
});

test('a VLAN goes down and up with its parent, and keeps within its MTU', () => {
  const { a, set } = watched();
  expect(set(a, 'eth0', { up: false })).toEqual(['eth0 DOWN <>', 'v5 DOWN <>']);
  expect(errnoOf(() => a.setLink('v5', { up: true, mtu: 1000 }))).toBe('ENETDOWN');
  expect(a.interface('v5').mtu).toBe(1500);
  expect(set(a, 'eth0', { up: true, mtu: 1400 })).toEqual(UP);
  expect(a.interface('v5').mtu).toBe(1400);
  expect(errnoOf(() => a.setLink('v5', { mtu: 1401 }))).toBe('ERANGE');
  expect(set(a, 'v5', { up: false })).toEqual(['v5 DOWN <>']);
  expect(set(a, 'eth0', { mtu: 9000 })).toEqual([UP[0]]);
});

test('promiscuous mode passes foreign frames up; only ip link shows it as a flag', () => {
  const { lab, a, b, set, events } = watched();
  const [rx, tx] = [a, b].map((host) => host.socket('packet', 'raw'));
  for (const socket of [rx, tx]) socket.bind({ ifindex: 2, protocol: 0x88b5 });
  const foreign = emitEthernet(
    { destination: 0x0200_0000_0099, source: 2, etherType: 0x88b5 },
    Buffer.alloc(46),
  );
  const passes = () => (send(tx, foreign), lab.advance('1ms'), drain(rx).length === 1);

  expect(set(a, 'eth0', { promiscuous: true })).toEqual(['eth0 UP <UP,RUNNING,LOWER_UP,PROMISC>']);
  expect(passes()).toBe(true);
  set(a, 'eth0', { promiscuous: false });
  expect(passes()).toBe(false);
  const tap = a.socket('packet', 'raw');
  expect(events(() => tap.setsockopt('PACKET_ADD_MEMBERSHIP', { ifindex: 3, type: 1 }))).toEqual(UP);
  expect([a.interface('eth0').promiscuity, passes()]).toEqual([1, true]);
  tap.close();
  expect([a.interface('eth0').promiscuity, passes()]).toEqual([0, false]);
});
