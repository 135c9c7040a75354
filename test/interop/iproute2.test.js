import { expect } from 'vitest';
import { pairScenario } from '../support/lab.js';
import { testWith } from '../support/programs.js';
import { runVirtual } from '../support/virtual.js';

const test = testWith('ip');
const apart = (...commands) => commands.map((command, at) => ({ command, at: `${at + 1}s` }));
const lines = (text) => text.trim().split(/\s*\n/);

test("ip address lists the host's interfaces", async () => {
  const address = ['192.0.2.1/24', '192.0.2.9/24', '2001:db8::1/64'];
  const hosts = { a: { nics: { eth0: { address } }, run: ['ip -json address'] } };
  const { lab, log } = await runVirtual({ version: 1, hosts });
  const [lo, eth0] = JSON.parse(log('a'));
  expect(lo).toMatchObject({ ifname: 'lo', link_type: 'loopback', mtu: 65536 });
  expect(eth0).toMatchObject({ ifname: 'eth0', operstate: 'UP' });
  expect(eth0.addr_info.map(({ secondary }) => secondary ?? false)).toEqual([false, true, false, false]);
  expect(eth0.addr_info).toMatchObject([
    { local: '192.0.2.1', prefixlen: 24, broadcast: '192.0.2.255' },
    { local: '192.0.2.9' },
    { local: '2001:db8::1', prefixlen: 64, scope: 'global' },
    { scope: 'link' },
  ]);
  expect(lab.findings()).toEqual([]);
});

test('ip route shows the routes, which of them a packet takes, and when they cannot be used', async () => {
  const routes = [
    { to: '0.0.0.0/0', via: '192.0.2.7', nic: 'eth0' },
    { to: '::/0', via: '2001:db8::7', nic: 'eth0' },
  ];
  const run = apart(
    'ip route',
    'ip -6 route',
    'ip route show table local',
    'ip route get 203.0.113.1',
    'ip route',
    'ip link set eth0 down',
    'ip route',
  );
  const before = (lab, at) => at('4.5s', () => lab.host('b').setLink('eth0', { up: false }));
  const { lab, log } = await runVirtual(pairScenario({ a: { routes, run } }), { before });
  const main = [
    'default via 192.0.2.7 dev eth0',
    '192.0.2.0/24 dev eth0 proto kernel scope link src 192.0.2.1',
    '224.0.0.0/4 dev eth0 scope link',
  ];
  expect(lines(log('a', 0))).toEqual(main);
  expect(lines(log('a', 1))).toEqual([
    'default via 2001:db8::7 dev eth0 metric 1024 pref medium',
    '2001:db8::/64 dev eth0 proto kernel metric 256 pref medium',
    'fe80::/64 dev eth0 proto kernel metric 256 pref medium',
  ]);
  expect(lines(log('a', 2)).map((line) => line.split(' dev')[0])).toEqual([
    'local 127.0.0.0/8',
    'local 127.0.0.1',
    'broadcast 127.255.255.255',
    'local 192.0.2.1',
    'broadcast 192.0.2.255',
  ]);
  expect(log('a', 3)).toMatch(/^203.0.113.1 via 192.0.2.7 dev eth0 src 192.0.2.1/);
  expect(lines(log('a', 4))).toEqual(main.map((line) => `${line} linkdown`));
  expect(log('a', 6)).toBe('');
  expect(lab.findings()).toEqual([]);
});

test('ip link set changes an interface, and ip monitor sees its peer and a VLAN follow', async () => {
  const a = {
    run: apart('ip link set eth0 mtu 1400 down', 'ip link set eth0 up promisc on', 'ip -json link show eth0'),
  };
  const b = {
    vlans: { v5: { nic: 'eth0', id: 5 } },
    run: [
      'ip link set eth0 mode dormant',
      'ip -oneline monitor link',
      { command: 'ip link set eth0 state up', at: '4s' },
    ],
  };
  const { lab, log } = await runVirtual(pairScenario({ a, b, duration: '5s' }));
  expect(JSON.parse(log('a', 2))).toMatchObject([
    { mtu: 1400, operstate: 'UP', flags: expect.arrayContaining(['PROMISC']) },
  ]);
  expect(lines(log('b', 1)).map((line) => /: (\w+).* state (\w+)/.exec(line).slice(1).join(' '))).toEqual([
    'eth0 DOWN',
    'v5 LOWERLAYERDOWN',
    'eth0 DORMANT',
    'v5 DORMANT',
    'eth0 UP',
    'v5 UP',
  ]);
  expect(lab.findings()).toEqual([]);
});

test('ip link set needs a privileged program', async () => {
  const run = [{ command: 'ip link set eth0 down', privileged: false }];
  const { lab, log, programs } = await runVirtual(pairScenario({ a: { run } }), { check: false });
  expect([programs[0].status, lab.host('a').interface('eth0').operstate]).toEqual([2, 'UP']);
  expect(log('a')).toContain('privileged');
});
