import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { findingCodes } from '../support/lab.js';
import { scratchFolder, testWith } from '../support/programs.js';
import { command, runVirtual } from '../support/virtual.js';
import { configFile } from './ptp-peers.js';

const ASTRAY = { offset: '30ms', frequency: '25ppm' };

/** Runs a scenario. `worstNs(id)` is that clock's largest true error at the seconds from `fromS` on. */
async function run(scenario, fromS, toS) {
  const worst = new Map();
  const outcome = await runVirtual(
    { version: 1, duration: toS, ...scenario },
    {
      before(lab, at) {
        for (let second = fromS; second < toS; second++) {
          at(second + 0.25, () => {
            for (const id of lab.clocks.keys())
              worst.set(id, Math.max(worst.get(id) ?? 0, Math.abs(lab.clock(id).errorNs)));
          });
        }
      },
    },
  );
  return { ...outcome, worstNs: (id) => worst.get(id), findings: findingCodes(outcome.lab) };
}

/** A server and a client on one cable. */
const cabled = (server, client, nic = {}) => ({
  hosts: {
    server: { nics: { eth0: { profile: nic.profile, address: '192.0.2.1/24' } }, ...server },
    client: { clock: ASTRAY, nics: { eth0: { address: '192.0.2.2/24', phc: ASTRAY, ...nic } }, ...client },
  },
  links: [{ between: ['server.eth0', 'client.eth0'], delay: '500ns' }],
});

testWith('phc_ctl')('phc_ctl sets, steps, tunes and compares a PHC', async () => {
  const host = {
    nics: { eth0: { profile: 'i210', phc: ASTRAY } },
    run: ['phc_ctl -q eth0 -- caps freq -25000 set adj 37 wait 10 cmp'],
  };
  const { worstNs, log, findings } = await run({ hosts: { h: host } }, 1, 20);
  expect(log('h')).toMatch(/62499999 maximum frequency adjustment[^]*4 configurable input/);
  expect(log('h')).toMatch(/offset from CLOCK_REALTIME is -3(69999|70000)\d{5}ns/);
  expect(worstNs('h.eth0')).toBeLessThan(50_000);
  expect(findings).toEqual([]);
});

for (const [method, nic] of Object.entries({
  PTP_SYS_OFFSET_PRECISE: {},
  PTP_SYS_OFFSET_EXTENDED: { profile: 'i210' },
  PTP_SYS_OFFSET: { profile: 'i210', override: { phc: { noExtendedOffset: true } } },
})) {
  testWith('phc2sys')(`phc2sys steers the system clock by ${method}`, async () => {
    const host = { clock: ASTRAY, nics: { eth0: nic }, run: ['phc2sys -s eth0 -O -37 -m -q'] };
    const { worstNs, findings } = await run({ hosts: { h: host } }, 40, 60);
    expect(worstNs('h')).toBeLessThan(20);
    expect(findings).toEqual([]);
  });
}

const PTP_CLIENT = { run: ['ptp4l -i eth0 -s -m -q', 'phc2sys -a -r -m -q'] };

testWith('ptp4l', 'phc2sys')('phc2sys -a -r follows ptp4l, and the two do not contend', async () => {
  const { worstNs, findings } = await run(
    cabled({ ptp: { role: 'server' } }, PTP_CLIENT, { profile: 'i210' }),
    80,
    100,
  );
  expect(worstNs('client')).toBeLessThan(100);
  expect(findings).toEqual([]);
});

testWith('ptp4l', 'phc2sys')('phc2sys -a -r takes the system clock through a leap second', async () => {
  const scenario = {
    ...cabled({ ptp: { role: 'server' } }, PTP_CLIENT),
    start: '2026-06-30T23:58:30Z',
    events: [{ fault: 'leap-second', at: '20s' }],
  };
  const { lab, worstNs } = await run(scenario, 80, 110);
  expect(worstNs('client')).toBeLessThan(100);
  expect(lab.host('client').clockAdjtime('REALTIME', {}).tai).toBe(38);
});

testWith('ptp4l', 'phc2sys')("phc2sys that steers ptp4l's PHC is found out", async () => {
  const client = { run: ['ptp4l -i eth0 -s -m -q', 'phc2sys -s CLOCK_REALTIME -c eth0 -O 37 -m -q'] };
  const { findings } = await run(cabled({ ptp: { role: 'server' } }, client), 0, 30);
  expect(findings).toContain('clock-contended');
});

testWith('ts2phc')('ts2phc locks a PHC to the true 1 PPS', async () => {
  const config = configFile('[eth0]', 'ts2phc.pin_index 2');
  const host = {
    clock: { taiOffset: 37 },
    nics: { eth0: { phc: ASTRAY } },
    run: [command('ts2phc', '-f', config, '-s', 'generic', '-m', '-q')],
  };
  const { worstNs, findings } = await run(
    { hosts: { h: host }, wires: [{ from: 'pps', to: 'h.eth0/SDP2' }] },
    40,
    60,
  );
  expect(worstNs('h.eth0')).toBeLessThan(10);
  expect(findings).toEqual([]);
});

testWith('ts2phc')("ts2phc locks one i210 to another's output, late by the wire", async () => {
  const config = configFile('[eth0]', 'ts2phc.master 1', '[eth1]', 'ts2phc.extts_polarity both');
  const host = {
    nics: { eth0: { profile: 'i210' }, eth1: { profile: 'i210', phc: ASTRAY } },
    run: [command('ts2phc', '-f', config, '-m', '-q')],
  };
  const wires = [{ from: 'h.eth0/SDP0', to: 'h.eth1/SDP0', delay: '100ns' }];
  const { lab, findings } = await run({ hosts: { h: host }, wires }, 40, 60);
  expect(lab.clock('h.eth1').errorNs).toBeCloseTo(-100, -1);
  expect(findings).toEqual([]);
});

function chronyd(...lines) {
  const files = scratchFolder();
  const config = configFile(...lines, `pidfile ${files}/pid`, 'cmdport 0', 'bindcmdaddress /');
  return { run: [command('chronyd', '-d', '-u', 'root', '-f', config)] };
}

testWith('chronyd')('chronyd synchronises with hwtimestamp', async () => {
  const logs = scratchFolder();
  const server = chronyd('hwtimestamp eth0', 'local stratum 1', 'allow');
  const client = chronyd(
    'hwtimestamp eth0',
    'server 192.0.2.1 minpoll 0 maxpoll 0 xleave',
    `logdir ${logs}`,
    'log measurements',
  );
  const { worstNs, findings } = await run(cabled(server, client, { profile: 'i210' }), 100, 120);
  expect(readFileSync(join(logs, 'measurements.log'), 'utf8')).toMatch(/ 4I H H\n$/);
  expect(worstNs('client')).toBeLessThan(150);
  expect(findings).toEqual([]);
});

testWith('chronyd')('chronyd follows the true 1 PPS on a pin', async () => {
  const host = {
    clock: ASTRAY,
    nics: { eth0: { phc: ASTRAY } },
    ...chronyd('refclock PHC /dev/ptp0:extpps poll 0 pps', 'local'),
  };
  const { worstNs, findings } = await run(
    { hosts: { h: host }, wires: [{ from: 'pps', to: 'h.eth0/0' }] },
    60,
    80,
  );
  expect(worstNs('h')).toBeLessThan(20);
  expect(findings).toEqual([]);
});
