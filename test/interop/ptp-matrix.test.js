// The built-in daemon against ptp4l, each as the other's server. Every pair has its own cable in one lab.
import { describe, expect } from 'vitest';
import { testWith } from '../support/programs.js';
import { ptp4l, runCaptured } from './ptp-peers.js';

const test = testWith('ptp4l', 'tshark');
const SERVER_MAC = '02:00:00:00:00:01';
const SERVER_ADDRESSES = { UDPv4: '192.0.2.1', UDPv6: '2001:db8::1', L2: SERVER_MAC };
const TRANSPORTS = Object.keys(SERVER_ADDRESSES);
const TELECOM = { dataset_comparison: 'G.8275.x', logSyncInterval: -4, logMinDelayReqInterval: -4 };
const UNICAST = { unicast_listen: 1, hybrid_e2e: 1, inhibit_multicast_service: 1, unicast_req_duration: 20 };

/** Each case is the built-in daemon's settings, and ptp4l's for the same. */
const multicast = (transport) =>
  ['E2E', 'P2P'].flatMap((delayMechanism) =>
    [false, true].map((oneStep) => ({
      name: `${delayMechanism}-${oneStep ? 'one' : 'two'}-step`,
      ours: { transport, delayMechanism, oneStep },
      theirs: {
        network_transport: transport,
        delay_mechanism: delayMechanism,
        time_stamping: !oneStep ? 'hardware' : delayMechanism === 'P2P' ? 'p2p1step' : 'onestep',
      },
    })),
  );

const unicast = TRANSPORTS.flatMap((transport) => [
  {
    name: `hybrid-${transport}`,
    ours: { transport, addressing: 'hybrid' },
    theirs: { network_transport: transport, hybrid_e2e: 1 },
  },
  {
    name: `unicast-${transport}`,
    ours: { transport, addressing: 'unicast' },
    theirs: { network_transport: transport, ...UNICAST },
    table: transport,
  },
]);

const gptp = {
  name: 'gPTP',
  ours: { preset: 'gPTP' },
  theirs: {
    network_transport: 'L2',
    delay_mechanism: 'P2P',
    priority1: 248,
    transportSpecific: 1,
    ptp_dst_mac: '01:80:C2:00:00:0E',
    follow_up_info: 1,
    path_trace_enabled: 1,
    assume_two_step: 1,
    syncReceiptTimeout: 3,
    neighborPropDelayThresh: 800,
    logAnnounceInterval: 0,
    logSyncInterval: -3,
  },
};

const profiles = [
  {
    name: 'G8275-1',
    ours: { preset: 'G.8275.1' },
    theirs: {
      ...TELECOM,
      domainNumber: 24,
      network_transport: 'L2',
      ptp_dst_mac: '01:80:C2:00:00:0E',
      logAnnounceInterval: -3,
    },
  },
  {
    name: 'G8275-2',
    ours: { preset: 'G.8275.2' },
    theirs: { ...TELECOM, ...UNICAST, domainNumber: 44, logAnnounceInterval: 0 },
    table: 'UDPv4',
  },
  {
    name: 'SMPTE',
    ours: { preset: 'SMPTE-2059-2' },
    theirs: { domainNumber: 127, logAnnounceInterval: -2, logSyncInterval: -3, logMinDelayReqInterval: -3 },
  },
];

function scenarioOf(cases, duration) {
  const scenario = { version: 1, duration, hosts: {}, links: [] };
  const addPair = (name, server, client) => {
    const phc = { offset: '100ms', frequency: '20ppm' };
    scenario.hosts[`${name}-server`] = {
      nics: { eth0: { address: ['192.0.2.1/24', '2001:db8::1/64'], mac: SERVER_MAC } },
      ...server,
    };
    scenario.hosts[name] = {
      nics: { eth0: { address: ['192.0.2.2/24', '2001:db8::2/64'], mac: '02:00:00:00:00:02', phc } },
      ...client,
    };
    scenario.links.push({ between: [`${name}-server.eth0`, `${name}.eth0`], delay: '700ns' });
  };
  for (const { name, ours, theirs, table } of cases) {
    const servers = table ? [SERVER_ADDRESSES[table]] : [];
    addPair(`${name}-ours`, { run: [ptp4l(theirs)] }, { ptp: { role: 'client', ...ours, servers } });
    const client = ptp4l(
      { ...theirs, slaveOnly: 1 },
      servers.map((address) => [table, address]),
    );
    addPair(`${name}-ptp4l`, { ptp: { role: 'server', ...ours } }, { run: [client] });
  }
  return scenario;
}

/** An error well under the cable's delay shows that the delay was measured too. */
async function expectAllToLock(cases, duration, ...fields) {
  const { lab, log, programs, decodeCleanly } = await runCaptured(scenarioOf(cases, duration));
  for (const client of cases.flatMap(({ name }) => [`${name}-ours`, `${name}-ptp4l`]))
    expect.soft(Math.abs(lab.clock(`${client}.eth0`).errorNs), client).toBeLessThan(200);
  for (const { host } of programs)
    expect.soft(log(host), host).not.toMatch(/FAULT|bad message|failed|rogue|rejected/);
  for (const [host, daemon] of lab.ptp)
    expect
      .soft(daemon.status().counters, host)
      .toMatchObject({ malformed: 0, sendErrors: 0, missingTxStamps: 0 });
  expect(lab.findings()).toEqual([]);
  return decodeCleanly(...fields);
}

describe('the built-in daemon and ptp4l lock to each other', () => {
  for (const transport of TRANSPORTS) {
    test(`over ${transport}, with either delay mechanism, in one step and in two`, async () => {
      const [types] = await expectAllToLock(multicast(transport), '40s', 'ptp.v2.messagetype');
      expect(types.map(Number)).toEqual([0, 1, 2, 3, 8, 9, 10, 11]);
    });
  }

  test('in hybrid mode and by negotiated unicast', async () => {
    const [tlvTypes] = await expectAllToLock(unicast, '45s', 'ptp.v2.sig.tlv.tlvType');
    expect(tlvTypes).toEqual(['4', '5']);
  });

  test('under gPTP', async () => {
    const [sdoIds] = await expectAllToLock([gptp], '30s', 'ptp.v2.majorsdoid');
    expect(sdoIds.map(Number)).toEqual([1]);
  });

  test('under the telecom and broadcast profiles', async () => {
    const fields = ['currentlocaloffset', 'masterlockingstatus'].map((name) => `ptp.v2.oe.smpte.${name}`);
    expect(await expectAllToLock(profiles, '20s', ...fields)).toEqual([['-37'], ['4']]);
  });
});
