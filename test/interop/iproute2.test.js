import { expect } from 'vitest';
import { findingCodes, pairScenario } from '../support/lab.js';
import { testWith } from '../support/programs.js';
import { attachLab } from '../support/service.js';

const test = testWith('ip');

test("ip address lists the host's interfaces", async () => {
  const { lab, run } = await attachLab(pairScenario());
  const [lo, eth0] = JSON.parse(await run('a', ['ip', '-json', 'address']));
  expect(lo).toMatchObject({ ifname: 'lo', link_type: 'loopback', mtu: 65536 });
  expect(eth0).toMatchObject({ ifname: 'eth0', operstate: 'UP' });
  expect(eth0.addr_info.slice(0, 2)).toMatchObject([
    { local: '192.0.2.1', prefixlen: 24, broadcast: '192.0.2.255' },
    { local: '2001:db8::1', prefixlen: 64, scope: 'global' },
  ]);
  expect(findingCodes(lab)).toEqual([]);
});

test('ip link set changes an interface, and ip monitor on its peer sees it', async () => {
  const { lab, run, start } = await attachLab(pairScenario());
  const monitor = await start('b', ['ip', 'monitor', 'link']);
  // It does not say when it has begun to listen.
  let mtu = 1000;
  const nudge = setInterval(() => lab.host('b').setLink('eth0', { mtu: ++mtu }), 20);
  await monitor.printed(/eth0/).finally(() => clearInterval(nudge));
  await run('a', ['ip', 'link', 'set', 'eth0', 'mtu', '1400', 'down']);
  expect(lab.host('a').interface('eth0')).toMatchObject({ mtu: 1400, operstate: 'DOWN' });
  await monitor.printed(/eth0: <NO-CARRIER/);
});

test('ip link set needs a privileged program', async () => {
  const { start } = await attachLab(pairScenario());
  const ip = await start('a', ['ip', 'link', 'set', 'eth0', 'down'], { privileged: false });
  expect(await ip.ended).toMatchObject({ status: 2, stderr: expect.stringContaining('privileged') });
});
