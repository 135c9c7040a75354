import { expect } from 'vitest';
import { classifyPtp } from '../../src/wire/classify.js';
import { findingCodes } from '../support/lab.js';
import { testWith } from '../support/programs.js';
import { runVirtual } from '../support/virtual.js';

const test = testWith('ptp4l', 'pmc');
const [SYNC, DELAY_REQ, PDELAY_REQ, PDELAY_RESP, FOLLOW_UP, PDELAY_RESP_FOLLOW_UP] = [0, 1, 2, 3, 8, 10];
const E2E = [SYNC, DELAY_REQ];
const P2P = [SYNC, PDELAY_REQ, PDELAY_RESP];
const OFF_CLOCK = { offset: '100ms', frequency: '50ppm' };

/** Two ptp4l on one cable, the client's clocks far off. Gives the PTP frames that its NIC sees, too. */
async function synchronise(flags, { profile = 'ideal', vlan, server = [], client = [], ...rest } = {}) {
  const host = (number, role, run, phc) => ({
    nics: { eth0: { profile, address: [`192.0.2.${number}/24`, `2001:db8::${number}/64`], phc } },
    vlans: { v5: { nic: 'eth0', id: 5, address: `198.51.100.${number}/24` } },
    run: [`ptp4l -i ${vlan ? 'v5' : 'eth0'} -m -q ${role} ${flags}`, ...run],
  });
  const frames = [];
  const result = await runVirtual(
    {
      version: 1,
      duration: '45s',
      hosts: {
        gm: host(1, '--priority1 1', server),
        client: {
          clock: OFF_CLOCK,
          ...host(2, '-s', client, profile === 'software-only' ? undefined : OFF_CLOCK),
        },
      },
      links: [{ between: ['gm.eth0', 'client.eth0'], delay: '500ns' }],
      ...rest,
    },
    {
      before: (lab) =>
        lab.nics.get('client.eth0').tap.on(({ frame }) => frames.push(classifyPtp(frame.bytes))),
    },
  );
  return { ...result, frames: frames.filter(Boolean) };
}

function expectLocked({ lab, log }, clock, withinNs) {
  expect(log('client').trimEnd().split('\n').at(-1)).toMatch(/master offset +-?\d+ s2/);
  expect(Math.abs(lab.clock(clock).errorNs), log('client')).toBeLessThan(withinNs);
  expect(log('gm') + log('client')).not.toMatch(/FAULTY|timed out|without timestamp/);
  expect(lab.findings()).toEqual([]);
}

const TRANSPORTS = [
  ['UDPv4', '-4', 0x0800],
  ['UDPv6', '-6', 0x86dd],
  ['L2', '-2', 0x88f7],
];
const MODES = [
  ['E2E, two-step', '-E', [...E2E, FOLLOW_UP]],
  ['E2E, one-step', '-E --twoStepFlag 0', E2E],
  ['P2P, two-step', '-P', [...P2P, FOLLOW_UP, PDELAY_RESP_FOLLOW_UP]],
  ['P2P, one-step', '-P --time_stamping p2p1step --twoStepFlag 0', P2P],
];
const TIMED = [...MODES[0][2], ...MODES[2][2]];

for (const [transport, flag, etherType] of TRANSPORTS) {
  for (const [mode, flags, types] of MODES) {
    test(`ptp4l locks to ptp4l over ${transport}, ${mode}`, async () => {
      const run = await synchronise(`${flag} ${flags}`);
      expectLocked(run, 'client.eth0', 20);
      expect(run.log('client')).toMatch(/path delay +(499|500|501)\n$/);
      expect(new Set(run.frames.map(({ layout }) => layout.etherType))).toEqual(new Set([etherType]));
      const seen = run.frames.map(({ messageType }) => messageType).filter((type) => TIMED.includes(type));
      expect(new Set(seen)).toEqual(new Set(types));
    });
  }
}

test('ptp4l locks in a VLAN, one-step', async () => {
  const run = await synchronise('--twoStepFlag 0', { vlan: true });
  expectLocked(run, 'client.eth0', 20);
  expect(new Set(run.frames.map(({ layout }) => layout.networkAt))).toEqual(new Set([18]));
});

for (const profile of ['i210', 'i225', 'e810', 'x550', 'connectx6', 'stmmac', 'bcm54210'])
  test(`ptp4l locks on ${profile}`, async () =>
    expectLocked(await synchronise('', { profile }), 'client.eth0', 100));

test('ptp4l locks on bcm54210, with one-step peer delay', async () => {
  const run = await synchronise(`-2 ${MODES[3][1]}`, { profile: 'bcm54210' });
  expectLocked(run, 'client.eth0', 100);
});

test('ptp4l steers the system clock by software stamps on software-only', async () => {
  const run = await synchronise('-S --first_step_threshold 0.001', {
    profile: 'software-only',
    duration: '200s',
  });
  expectLocked(run, 'client', 20_000);
});

test('pmc reads the client and changes the server', async () => {
  const { lab, log } = await synchronise('', {
    server: [{ command: "pmc -u -b 0 'SET PRIORITY1 7'", at: '30s' }],
    client: [
      { command: "pmc -u -b 0 'GET PARENT_DATA_SET' 'GET CURRENT_DATA_SET'", at: '40s' },
      { command: "pmc -u -b 1 'GET PORT_DATA_SET'", at: '41s' },
    ],
  });
  expect(log('client', 1)).toMatch(/grandmasterPriority1 +7\n[^]*meanPathDelay +(499|500|501)\.0/);
  expect(log('client', 2)).toMatch(/portState +SLAVE[^]*portState +MASTER/);
  expect(lab.findings()).toEqual([]);
});

for (const [name, event, complaint] of [
  [
    'dropped TX stamps',
    { fault: 'tx-timestamp-drop', for: '5s' },
    /timed out while polling for tx timestamp/,
  ],
  ['a NIC reset', { fault: 'nic-reset', for: '2s' }, /link down/],
]) {
  test(`ptp4l goes FAULTY on ${name}, and recovers`, async () => {
    const events = [{ at: '30s', nic: 'client.eth0', ...event }];
    const { lab, log } = await synchronise('--step_threshold 1', {
      profile: 'i210',
      duration: '150s',
      events,
    });
    expect(log('client')).toMatch(complaint);
    expect(log('client')).toMatch(/SLAVE to FAULTY[^]*UNCALIBRATED to SLAVE/);
    expect(Math.abs(lab.clock('client.eth0').errorNs), log('client')).toBeLessThan(100);
    expect(findingCodes(lab)).toContain('injected-fault');
  });
}
