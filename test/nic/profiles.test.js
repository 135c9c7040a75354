import { describe, expect, test } from 'vitest';
import { createLab, frequencyTimex, RX_FILTERS } from '../../src/index.js';
import { B, drain, drainErrors, errnoOf, findingCodes, pair, pairScenario, send } from '../support/lab.js';

const TWO_STEP = ['OFF', 'ON'];
const ONE_STEP = [...TWO_STEP, 'ONESTEP_SYNC', 'ONESTEP_P2P'];
const asAsked = (filter) => (filter === 'SOME' ? 'ERANGE' : filter);
const toAll = (filter) => (filter === 'SOME' ? 'ERANGE' : 'ALL');
const stmmac = (filter) => (/_L2_/.test(filter) ? 'ERANGE' : filter === 'NTP_ALL' ? 'ALL' : asAsked(filter));
const ptpOnly = (filter) => (/^PTP_V2/.test(filter) ? 'PTP_V2_EVENT' : 'ERANGE');

const BURST = 100;
const HARDWARE = [
  // profile, TX types, filter applied, stamps from a burst, resolution, max_adj, so_timestamping
  ['ideal', ONE_STEP, asAsked, BURST, 1n, 500_000_000, 0x5f],
  ['i210', TWO_STEP, toAll, 1, 8n, 62_499_999, 0x5f],
  ['i225', TWO_STEP, toAll, 4, 4n, 62_499_999, 0x5f],
  ['e810', TWO_STEP, toAll, 64, 1n, 100_000_000, 0x5f],
  ['x550', TWO_STEP, toAll, 1, 12n, 30_000_000, 0x5f],
  ['connectx6', TWO_STEP, () => 'ALL', BURST, 1n, 50_000_000, 0x5f],
  ['stmmac', TWO_STEP, stmmac, BURST, 20n, 62_500_000, 0x5f],
  ['bcm54210', ONE_STEP, ptpOnly, BURST, 8n, 100_000_000, 0x5d],
];
const SYNC = Buffer.concat([Buffer.of(0, 2)], 44);

/** UDP from a to b's PTP event port, past ARP, with hardware stamps asked for at both ends. */
function eventSockets(nic, config = { txType: 'ON', rxFilter: 'PTP_V2_EVENT' }) {
  const setup = pair({ nic });
  const { lab, a, b } = setup;
  const [tx, rx] = [a, b].map((host) => host.socket('inet', 'dgram'));
  rx.bind({ address: B, port: 319 });
  tx.connect({ address: B, port: 319 });
  send(tx);
  lab.advance('10ms');
  drain(rx);
  for (const host of config ? [a, b] : []) host.setHwtstamp('eth0', config);
  for (const socket of [tx, rx])
    socket.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID']);
  const stamps = (messages) => messages.flatMap(({ timestamps }) => timestamps.hardware ?? []);
  const exchange = (data = SYNC, count = 1) => {
    for (let sent = 0; sent < count; sent++) send(tx, data);
    lab.advance('10ms');
    return { sent: stamps(drainErrors(tx)), received: stamps(drain(rx)) };
  };
  return { ...setup, tx, exchange };
}

function outcome(host, config, field) {
  let applied;
  return errnoOf(() => (applied = host.setHwtstamp('eth0', config))) ?? applied[field];
}

describe.each(HARDWARE)('%s', (profile, txTypes, applied, burst, resolutionNs, maxAdjPpb, soTimestamping) => {
  test('takes, widens and refuses as its driver does, and says so in its capabilities', () => {
    const { lab, a } = pair({ nic: { profile } });
    const filters = ['NONE', ...RX_FILTERS.slice(1).map(applied)];
    expect(RX_FILTERS.map((rxFilter) => outcome(a, { txType: 'OFF', rxFilter }, 'rxFilter'))).toEqual(
      filters,
    );
    expect(ONE_STEP.map((txType) => outcome(a, { txType, rxFilter: 'NONE' }, 'txType'))).toEqual(
      ONE_STEP.map((txType) => (txTypes.includes(txType) ? txType : 'ERANGE')),
    );
    expect(lab.nics.get('a.eth0').hwtstamp.txType).toBe(txTypes.at(-1));
    expect(a.getTsInfo('eth0')).toEqual({
      soTimestamping,
      phcIndex: 0,
      txTypes,
      rxFilters: RX_FILTERS.filter((filter) => filters.includes(filter)),
    });
    expect(errnoOf(() => a.getHwtstamp('eth0'))).toBe(profile === 'bcm54210' ? 'EOPNOTSUPP' : undefined);
  });

  test('stamps both ends of a frame, a cable delay apart, at its resolution', () => {
    const { lab, exchange } = eventSockets({ profile });
    const pairs = Array.from({ length: 20 }, () => exchange());
    for (const { sent, received } of pairs) {
      expect([sent[0] % resolutionNs, received[0] % resolutionNs]).toEqual([0n, 0n]);
      expect(Math.abs(Number(received[0] - sent[0]) - 500)).toBeLessThan(resolutionNs);
    }
    expect(findingCodes(lab)).toEqual([]);
  });

  test('stamps as much of a burst as it has slots for, and counts the rest', () => {
    const { lab, a, exchange } = eventSockets({ profile });
    const { sent, received } = exchange(SYNC, BURST);
    expect([sent.length, received.length]).toEqual([burst, BURST]);
    expect(a.getTsStats('eth0')).toEqual({ stamped: burst, lost: 0, errors: BURST - burst });
    expect(findingCodes(lab)).toEqual(burst < BURST ? ['tx-slots-busy'] : []);
    expect(exchange().sent).toHaveLength(1);
  });

  test('stamps other traffic only as its filter and its place allow', () => {
    const { lab, exchange } = eventSockets({ profile });
    const { sent, received } = exchange('not PTP');
    const [txStamped, rxStamped] = [profile !== 'bcm54210', applied('PTP_V2_EVENT') === 'ALL'];
    expect([sent.length, received.length]).toEqual([txStamped, rxStamped].map(Number));
    expect(findingCodes(lab)).toEqual(
      [!txStamped && 'no-hardware-timestamping', !rxStamped && 'rx-filter-miss'].filter(Boolean),
    );
  });

  test('stamps nothing until it is configured', () => {
    const { lab, exchange } = eventSockets({ profile }, null);
    expect(exchange()).toEqual({ sent: [], received: [] });
    expect(findingCodes(lab)).toEqual(['tx-type-off', 'rx-filter-miss']);
  });

  test('can be steered up to max_adj', () => {
    const phc = pair({ nic: { profile } }).a.openPhc(0);
    const steer = (ppb) =>
      errnoOf(() => phc.adjtime({ ...phc.adjtime({ modes: 0 }), ...frequencyTimex(ppb) }));
    expect([steer(maxAdjPpb), steer(maxAdjPpb + 2)]).toEqual([undefined, 'ERANGE']);
  });
});

test('software-only has no PHC and refuses both ioctls', () => {
  const { lab, a, exchange } = eventSockets({ profile: 'software-only' }, null);
  expect(a.getTsInfo('eth0')).toEqual({ soTimestamping: 0x1a, phcIndex: -1, txTypes: [], rxFilters: [] });
  expect(outcome(a, { txType: 'OFF', rxFilter: 'NONE' })).toBe('EOPNOTSUPP');
  expect([errnoOf(() => a.getHwtstamp('eth0')), errnoOf(() => a.openPhc(0))]).toEqual([
    'EOPNOTSUPP',
    'ENOENT',
  ]);
  expect(exchange()).toEqual({ sent: [], received: [] });
  expect(new Set(findingCodes(lab))).toEqual(new Set(['no-hardware-timestamping']));
});

test('phc_coarse_adj halves the resolution of stmmac, and its frequency stays put', () => {
  const { lab, a, exchange } = eventSockets({ profile: 'stmmac', phc_coarse_adj: true });
  const stamps = Array.from({ length: 40 }, () => exchange().sent[0] % 20n);
  expect(new Set(stamps)).toEqual(new Set([0n, 10n]));
  a.clockAdjtime(a.openPhc(0), frequencyTimex(1000));
  lab.advance('1s');
  expect(lab.clock('a.eth0').errorNs).toBe(0);
});

test.each([
  ['ideal', { packet: true, tunnel: true, esn: true, maxKeyBits: 256 }],
  ['connectx6', { packet: true, tunnel: true, esn: true, maxKeyBits: 256 }],
  ['x550', { packet: false, tunnel: false, esn: false, maxKeyBits: 128, maxSas: 1024 }],
  ...['software-only', 'i210', 'i225', 'e810', 'stmmac', 'bcm54210'].map((profile) => [profile, undefined]),
])('the IPsec engine of %s', (profile, features) => {
  const { offload } = pair({ nic: { profile } }).lab.nics.get('a.eth0');
  expect(offload?.features).toEqual(features && expect.objectContaining(features));
});

describe('override', () => {
  test('changes how the NIC behaves', () => {
    const override = {
      txSlots: 3,
      resolution: '1us',
      txStampLatency: '15ms',
      txTypes: ['on'],
      rxFilters: { ptp_v2_event: 'SOME' },
    };
    const { a, exchange } = eventSockets({ profile: 'i210', override });
    expect(a.getHwtstamp('eth0').rxFilter).toBe('SOME');
    expect(a.getTsInfo('eth0')).toMatchObject({ txTypes: TWO_STEP, rxFilters: ['NONE', 'SOME'] });
    expect(exchange(SYNC, 5).sent).toEqual([]);
    expect(exchange(SYNC, 0).sent.map((ns) => ns % 1000n)).toEqual([0n, 0n, 0n]);
  });

  test('reaches every field', () => {
    const same = { driver: 'acme', stampsIn: 'phy', reportsConfig: false };
    const clock = {
      name: 'acme clock',
      pins: ['A'],
      extTsChannels: 1,
      extTsEdges: 'rising',
      perOutChannels: 0,
      perOutFlags: ['PHASE'],
      pps: false,
      crossTimestamping: true,
      noExtendedOffset: true,
      freeRunningCycles: true,
    };
    const engine = { packet: false, tunnel: false, esn: false, maxKeyBits: 128, maxSas: 2 };
    const override = {
      ...same,
      ...{
        speed: '100Mbps',
        txTypes: ['ONESTEP_SYNC'],
        rxFilters: ['NTP_ALL'],
        txSlots: 'unlimited',
        resolution: '2ns',
      },
      ...{ txStampLatency: '3ns', txLatency: '4ns', rxLatency: '5ns', latencyJitter: 0 },
      phc: { ...clock, maxAdj: '500ppm', maxPhaseAdj: '6ns', readLatency: '7ns' },
      ipsec: { ...engine, cryptoLatency: '8ns', packetLatency: '9ns' },
    };
    expect(pair({ nic: { profile: 'i210', override } }).lab.nics.get('a.eth0').profile).toEqual({
      ...same,
      ...{
        speedBps: 1e8,
        txTypes: ['OFF', 'ONESTEP_SYNC'],
        rxFilters: { NONE: 'NONE', NTP_ALL: 'NTP_ALL' },
        txSlots: Infinity,
        resolutionNs: 2,
      },
      ...{ txStampLatencyNs: 3, txLatencyNs: 4, rxLatencyNs: 5, latencyJitterNs: 0 },
      phc: { ...clock, maxAdjPpb: 500_000, maxPhaseAdjNs: 6, readLatencyNs: 7 },
      ipsec: { ...engine, cryptoLatencyNs: 8, packetLatencyNs: 9 },
    });
  });

  test('can take the PHC and the IPsec engine away', () => {
    const { lab, a } = pair({ nic: { override: { phc: false, ipsec: false } } });
    expect([a.getTsInfo('eth0').phcIndex, lab.nics.get('a.eth0').offload]).toEqual([-1, undefined]);
  });

  test.each([
    [{ override: { txSlot: 1 } }, /override.txSlot: unknown key "txSlot"; did you mean "txSlots"/],
    [{ override: { txSlots: 0 } }, /override.txSlots: must be >= 1, not 0/],
    [
      { override: { resolution: 8 } },
      /override.resolution: must be from 1 ns to 1 ms, not 8 \(a bare number is seconds\)/,
    ],
    [{ override: { rxLatency: '-1us' } }, /override.rxLatency: must be from 0 ns to 1 s/],
    [{ override: { rxFilters: { ALL: 'PTP_V2_EVENT' } } }, /rxFilters.ALL: a driver only widens a filter/],
    [{ override: { rxFilters: { AL: 'ALL' } } }, /unknown rx_filter "AL"; did you mean "ALL"/],
    [{ override: { phc: { maxAdj: 500 } } }, /override.phc.maxAdj: must be whole ppb/],
    [{ override: { phc: { pins: ['A', 'A'] } } }, /override.phc.pins: names A twice/],
    [{ override: { phc: false, txSlots: 2 } }, /override.txSlots: means nothing on a NIC with no PHC/],
    [{ profile: 'software-only', override: { phc: {} } }, /override.phc: this profile has no PHC to change/],
    [{ profile: 'i210', phc_coarse_adj: true }, /phc_coarse_adj: profile i210 has no coarse mode/],
  ])('refuses %j', (nic, message) => {
    expect(() => createLab(pairScenario({ nic }))).toThrow(message);
  });
});
