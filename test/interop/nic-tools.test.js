import { expect } from 'vitest';
import { B, pairScenario, send } from '../support/lab.js';
import { testWith } from '../support/programs.js';
import { runVirtual } from '../support/virtual.js';

/** Runs these on host a, a second apart. */
const runOnA = (commands, { nic, ...options } = {}) =>
  runVirtual(
    pairScenario({
      nic,
      a: { run: commands.map((command, at) => ({ command, at: `${at}s` })) },
      duration: `${commands.length}s`,
    }),
    options,
  );

testWith('hwstamp_ctl')('hwstamp_ctl sets, reads back the widened filter, and is refused', async () => {
  const commands = ['hwstamp_ctl -i eth0 -t 1 -r 14', 'hwstamp_ctl -i eth0 -t 0 -r 2', 'hwstamp_ctl -i eth0'];
  const { lab, log, programs } = await runOnA(commands, { nic: { profile: 'i210' }, check: false });
  expect(programs.map(({ status }) => status)).toEqual([0, 34, 0]);
  expect(log('a', 0)).toMatch(/new settings:\ntx_type 1\nrx_filter 1\n/);
  expect(log('a', 1)).toMatch(/not supported by the hardware/);
  expect(log('a', 2)).toBe('current settings:\ntx_type 1\nrx_filter 1\n');
  expect(lab.nics.get('a.eth0').hwtstamp).toMatchObject({ txType: 'ON', rxFilter: 'ALL' });
  expect(lab.findings()).toEqual([]);
});

testWith('hwstamp_ctl', 'ptp4l')(
  'hwstamp_ctl beside ptp4l raises config-changed only when it narrows',
  async () => {
    const commands = ['ptp4l -i eth0 -m -q', 'hwstamp_ctl -i eth0 -r 1', 'hwstamp_ctl -i eth0 -r 13'];
    const { lab } = await runOnA(commands);
    expect(lab.findings()).toMatchObject([
      { code: 'config-changed', program: 'ptp4l', count: 1, firstAtS: expect.closeTo(2) },
    ]);
  },
);

testWith('ethtool')('ethtool -T shows what each kind of NIC can do', async () => {
  const profiles = ['i210', 'bcm54210', 'software-only'];
  const nics = Object.fromEntries(profiles.map((profile, at) => [`eth${at}`, { profile }]));
  const run = [...Object.keys(nics).map((name) => `ethtool -T ${name}`), 'ethtool -i eth0', 'ethtool eth0'];
  const { lab, log } = await runVirtual({ version: 1, hosts: { a: { nics, run } } });
  const words = (at) =>
    log('a', at)
      .match(/(?<=^\t|Clock: )\S+/gm)
      .join(' ');
  const software = 'software-receive software-system-clock';
  expect([0, 1, 2].map(words)).toEqual([
    `hardware-transmit software-transmit hardware-receive ${software} hardware-raw-clock 0 off on none all`,
    `hardware-transmit hardware-receive ${software} hardware-raw-clock 1 off on onestep-sync onestep-p2p none ptpv2-event`,
    `software-transmit ${software} none`,
  ]);
  expect(log('a', 3)).toMatch(/^driver: igb$/m);
  expect(log('a', 4)).toMatch(/Speed: 1000Mb\/s[^]*Link detected: yes/);
  expect(lab.findings()).toEqual([]);
});

testWith('ethtool')('ethtool -S counts stamps that came, were lost and found no slot', async () => {
  function before(lab, at) {
    const a = lab.host('a');
    const socket = a.socket('inet', 'dgram');
    a.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'NONE' });
    socket.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
    lab.inject({ fault: 'tx-timestamp-drop', nic: 'a.eth0', at: '150ms' });
    for (const ms of [100, 200, 300, 300, 300, 300])
      at(`${ms}ms`, () => send(socket, 'x', { to: { address: B, port: 9 } }));
  }
  const { log } = await runOnA(['true', 'ethtool -S eth0'], { nic: { profile: 'i210' }, before });
  expect(log('a', 1)).toMatch(/tx_hwtstamp_stamped: 1\s+tx_hwtstamp_timeouts: 2\s+tx_hwtstamp_skipped: 3/);
});

testWith('tcpdump')("tcpdump -j adapter_unsynced prints the NIC's own stamps", async () => {
  const stamps = [];
  function before(lab, at) {
    const socket = lab.host('b').socket('inet', 'dgram');
    for (const ms of [500, 600, 700])
      at(`${ms}ms`, () => send(socket, 'x', { to: { address: '192.0.2.1', port: 9 } }));
    lab.sim.trace.on(
      ({ stage, where, stamp }) => stage === 'receive' && where === 'a.eth0' && stamps.push(stamp.ns),
    );
  }
  const tcpdump = 'tcpdump -i eth0 -j adapter_unsynced --time-stamp-precision nano -tt -n -c 3 udp';
  const nic = { profile: 'i210', phc: { offset: '-1000s' } };
  const { lab, log, programs } = await runOnA([tcpdump, 'true', 'true'], { nic, before });
  const printed = log('a')
    .match(/^\d+\.\d{9}/gm)
    .map((time) => BigInt(time.replace('.', '')));
  expect(programs[0].status).toBe(0);
  expect(printed).toEqual(stamps.slice(-3));
  expect(lab.findings()).toEqual([]);
});
