import { expect, test } from 'vitest';
import { RX_FILTERS, SOF_TIMESTAMPING } from '../../src/index.js';
import { FILTER_MATCHES } from '../../src/nic/hwtstamp.js';
import { addVlanTag, emitEthernet } from '../../src/wire/ethernet.js';
import { emitIp } from '../../src/wire/ip.js';
import { emitUdp } from '../../src/wire/udp.js';
import { A, A6, B, B6, drain, drainErrors, errnoOf, pair, send, udpPair } from '../support/lab.js';

const ethernet = (etherType, payload) => emitEthernet({ destination: 2, source: 4, etherType }, payload);

function udp(port, data, version = 4, fragment = undefined) {
  const ends = version === 4 ? { source: A, destination: B } : { source: A6, destination: B6 };
  const payload = emitUdp(ends, 999, port, data);
  return ethernet(
    version === 4 ? 0x0800 : 0x86dd,
    emitIp({ version, ...ends, protocol: 17, ttl: 1, tos: 0, id: 0, fragment, payload }),
  );
}

const v2 = (type, version = 2) => Buffer.concat([Buffer.of(type, version)], 44);
const v1 = (control) => Buffer.concat([Buffer.of(0, 1), Buffer.alloc(30), Buffer.of(control)], 124);
const V2_SYNC = ['SOME', 'PTP_V2_L4_EVENT', 'PTP_V2_L4_SYNC', 'PTP_V2_EVENT', 'PTP_V2_SYNC'];

test.each([
  ['Sync in UDP', udp(319, v2(0)), V2_SYNC],
  ['Sync in UDP over IPv6', udp(319, v2(0), 6), V2_SYNC],
  ['Sync in a VLAN', addVlanTag(udp(319, v2(0)), 5), V2_SYNC],
  ['version 2.1 Sync', udp(319, v2(0, 0x12)), V2_SYNC],
  [
    'Delay_Req in UDP',
    udp(319, v2(1)),
    ['SOME', 'PTP_V2_L4_EVENT', 'PTP_V2_L4_DELAY_REQ', 'PTP_V2_EVENT', 'PTP_V2_DELAY_REQ'],
  ],
  ['Pdelay_Resp in UDP', udp(319, v2(3)), ['SOME', 'PTP_V2_L4_EVENT', 'PTP_V2_EVENT']],
  [
    'gPTP Sync',
    ethernet(0x88f7, v2(0x10)),
    ['SOME', 'PTP_V2_L2_EVENT', 'PTP_V2_L2_SYNC', 'PTP_V2_EVENT', 'PTP_V2_SYNC'],
  ],
  [
    'Delay_Req in Ethernet',
    ethernet(0x88f7, v2(1)),
    ['SOME', 'PTP_V2_L2_EVENT', 'PTP_V2_L2_DELAY_REQ', 'PTP_V2_EVENT', 'PTP_V2_DELAY_REQ'],
  ],
  ['version 1 Sync', udp(319, v1(0)), ['SOME', 'PTP_V1_L4_EVENT', 'PTP_V1_L4_SYNC']],
  ['version 1 Delay_Req', udp(319, v1(1)), ['SOME', 'PTP_V1_L4_EVENT', 'PTP_V1_L4_DELAY_REQ']],
  ['NTP', udp(123, Buffer.alloc(48)), ['NTP_ALL']],
  ['Follow_Up in Ethernet', ethernet(0x88f7, v2(8)), []],
  ['Sync on the general port', udp(320, v2(0)), []],
  ['Sync on another port', udp(5000, v2(0)), []],
  ['a short datagram on the event port', udp(319, Buffer.of(0, 2)), []],
  ['a later fragment', udp(319, v2(0), 4, { offset: 8, more: false }), []],
])('filters that match %s', (_, frame, filters) => {
  expect(RX_FILTERS.filter((filter) => FILTER_MATCHES[filter](frame))).toEqual(['ALL', ...filters]);
});

test('timestamping starts off; ideal applies a filter as asked, and i210 widens it', () => {
  for (const [profile, rxFilter] of [
    ['ideal', 'PTP_V2_L4_SYNC'],
    ['i210', 'ALL'],
  ]) {
    const { a } = pair({ nic: { profile } });
    expect(a.getHwtstamp('eth0')).toEqual({ flags: 0, txType: 'OFF', rxFilter: 'NONE' });
    expect(a.setHwtstamp('eth0', { txType: 1, rxFilter: 'PTP_V2_L4_SYNC' })).toEqual({
      flags: 0,
      txType: 'ON',
      rxFilter,
    });
    expect(a.getHwtstamp('eth0').rxFilter).toBe(rxFilter);
  }
});

test("a refusal has Linux's errno, and changes nothing", () => {
  const { lab, a } = pair({ nic: { profile: 'i210' } });
  const on = { txType: 'ON', rxFilter: 'ALL' };
  const attempts = [
    [a, 'eth0', { flags: 2 }],
    [a, 'eth0', { txType: 9 }],
    [a, 'eth0', { rxFilter: 16 }],
    [a, 'eth0', { txType: 'ONESTEP_SYNC' }],
    [a, 'eth0', { rxFilter: 'SOME' }],
    [a, 'lo', {}],
    [a, 'eth9', {}],
    [lab.attach('a', { name: 'user', privileged: false }), 'eth0', {}],
  ];
  expect(
    attempts.map(([host, name, change]) => errnoOf(() => host.setHwtstamp(name, { ...on, ...change }))),
  ).toEqual(['EINVAL', 'ERANGE', 'ERANGE', 'ERANGE', 'ERANGE', 'EOPNOTSUPP', 'ENODEV', 'EPERM']);
  expect(a.getHwtstamp('eth0').txType).toBe('OFF');
});

test('capabilities', () => {
  const { a } = pair({ nic: { profile: 'i210' } });
  expect(a.getTsInfo('eth0')).toEqual({
    soTimestamping: 0x5f,
    phcIndex: 0,
    txTypes: ['OFF', 'ON'],
    rxFilters: ['NONE', 'ALL'],
  });
  const { TX_SOFTWARE, RX_SOFTWARE, SOFTWARE } = SOF_TIMESTAMPING;
  expect(a.getTsInfo('lo')).toMatchObject({
    soTimestamping: TX_SOFTWARE | RX_SOFTWARE | SOFTWARE,
    phcIndex: -1,
  });
});

test('i210 stamps one frame at a time, in steps of 8 ns', () => {
  const { lab, tx, rx } = udpPair({
    nic: { profile: 'i210' },
    txFlags: ['TX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID'],
    rxFlags: ['RAW_HARDWARE'],
  });
  for (let burst = 0; burst < 2; burst++) {
    for (let i = 0; i < 3; i++) send(tx);
    lab.advance('1ms');
  }
  expect(drainErrors(tx).map(({ error }) => error.id)).toEqual([0, 3]);
  expect(drain(rx).map(({ timestamps }) => timestamps.hardware % 8n)).toEqual(Array(6).fill(0n));
});

const config = (text) => ({ txType: text.split(' ')[0], rxFilter: text.split(' ')[1] });

test.each([
  ['ideal', 'ON PTP_V2_EVENT', 'OFF PTP_V2_EVENT', true],
  ['ideal', 'ON PTP_V2_EVENT', 'ON NTP_ALL', true],
  ['ideal', 'ON PTP_V2_EVENT', 'ON PTP_V2_L2_EVENT', true],
  ['ideal', 'ON PTP_V2_EVENT', 'ON PTP_V2_SYNC', true],
  ['ideal', 'ON PTP_V1_L4_SYNC', 'ON PTP_V2_EVENT', true],
  ['ideal', 'ON PTP_V2_EVENT', 'ONESTEP_SYNC PTP_V2_EVENT', true],
  ['ideal', 'ONESTEP_SYNC PTP_V2_EVENT', 'ON ALL', true],
  ['i210', 'ON PTP_V2_EVENT', 'ON NONE', true],
  ['ideal', 'ON PTP_V2_EVENT', 'ON ALL', false],
  ['ideal', 'OFF PTP_V2_L4_SYNC', 'ON PTP_V2_EVENT', false],
  ['ideal', 'ON NTP_ALL', 'ONESTEP_SYNC ALL', false],
  ['ideal', 'OFF NONE', 'ON NTP_ALL', false],
  ['i210', 'ON PTP_V2_EVENT', 'ON NTP_ALL', false],
])('on %s, %s and then %s from another program: config-changed is %s', (profile, first, second, raised) => {
  const { lab } = pair({ nic: { profile } });
  lab.attach('a', { name: 'first' }).setHwtstamp('eth0', config(first));
  const other = lab.attach('a', { name: 'second' });
  for (let times = 0; times < 2; times++) other.setHwtstamp('eth0', config(second));
  const finding = {
    code: 'config-changed',
    program: 'first',
    count: 1,
    message: expect.stringMatching(/^second set a.eth0/),
  };
  expect(lab.findings()).toMatchObject(raised ? [finding] : []);
});

test("a program's own change, or one after it has ended, is no finding", () => {
  const { lab, a } = pair();
  const program = lab.attach('a', { name: 'first' });
  for (const text of ['ON ALL', 'ON NTP_ALL']) program.setHwtstamp('eth0', config(text));
  program.exit();
  a.setHwtstamp('eth0', config('OFF NONE'));
  expect(lab.findings()).toEqual([]);
});
