import { RX_FILTERS, type RxFilter, TX_TYPES } from './hwtstamp.js';
import type { OffloadFeatures } from './offload-engine.js';
import type { NicProfile } from './profile.js';

/** `SOME` is an answer, which few drivers take as a request. */
const REQUESTABLE = RX_FILTERS.filter((filter) => filter !== 'SOME');

/** A driver that takes these filters, and applies `applied` for each of them or else the one asked for. */
function taking(filters: readonly RxFilter[], applied?: RxFilter): NicProfile['rxFilters'] {
  return { ...Object.fromEntries(filters.map((filter) => [filter, applied ?? filter])), NONE: 'NONE' };
}

/** Two-step, with a stamp on every frame that arrives. */
const STAMPS_ALL = {
  stampsIn: 'mac',
  reportsConfig: true,
  txTypes: ['OFF', 'ON'],
  rxFilters: taking(REQUESTABLE, 'ALL'),
} as const;

const PC_LATENCIES = { txLatencyNs: 4_000, rxLatencyNs: 12_000, latencyJitterNs: 1_500 };
const SERVER_LATENCIES = { txLatencyNs: 2_000, rxLatencyNs: 5_000, latencyJitterNs: 700 };
const BOARD_LATENCIES = { txLatencyNs: 10_000, rxLatencyNs: 30_000, latencyJitterNs: 5_000 };

export const FULL_OFFLOAD: OffloadFeatures = {
  packet: true,
  tunnel: true,
  esn: true,
  maxKeyBits: 256,
  maxSas: 65_536,
  cryptoLatencyNs: 300,
  packetLatencyNs: 600,
};

/** docs/nics.md says which figures come from each driver's source, and which are estimates. */
export const PROFILES = {
  ideal: {
    ...STAMPS_ALL,
    driver: 'phclab',
    speedBps: 1e9,
    phc: { maxAdjPpb: 500_000_000 },
    txTypes: TX_TYPES,
    rxFilters: taking(REQUESTABLE),
    txSlots: Infinity,
    txStampLatencyNs: 0,
    resolutionNs: 1,
    txLatencyNs: 1_000,
    rxLatencyNs: 1_000,
    latencyJitterNs: 0,
    ipsec: FULL_OFFLOAD,
  },
  'software-only': {
    ...STAMPS_ALL,
    ...PC_LATENCIES,
    driver: 'phclab',
    speedBps: 1e9,
    phc: undefined,
    txTypes: [],
    rxFilters: {},
    txSlots: 0,
    txStampLatencyNs: 0,
    resolutionNs: 1,
  },
  i210: {
    ...STAMPS_ALL,
    ...PC_LATENCIES,
    driver: 'igb',
    speedBps: 1e9,
    phc: { maxAdjPpb: 62_499_999 },
    txSlots: 1,
    txStampLatencyNs: 20_000,
    resolutionNs: 8,
  },
  i225: {
    ...STAMPS_ALL,
    ...PC_LATENCIES,
    driver: 'igc',
    speedBps: 2.5e9,
    phc: { maxAdjPpb: 62_499_999 },
    txSlots: 4,
    txStampLatencyNs: 10_000,
    resolutionNs: 4,
  },
  e810: {
    ...STAMPS_ALL,
    ...SERVER_LATENCIES,
    driver: 'ice',
    speedBps: 25e9,
    phc: { maxAdjPpb: 100_000_000 },
    txSlots: 64,
    txStampLatencyNs: 300_000,
    resolutionNs: 1,
  },
  x550: {
    ...STAMPS_ALL,
    ...SERVER_LATENCIES,
    driver: 'ixgbe',
    speedBps: 10e9,
    phc: { maxAdjPpb: 30_000_000 },
    txSlots: 1,
    txStampLatencyNs: 30_000,
    resolutionNs: 12,
    ipsec: { ...FULL_OFFLOAD, packet: false, tunnel: false, esn: false, maxKeyBits: 128, maxSas: 1_024 },
  },
  connectx6: {
    ...STAMPS_ALL,
    ...SERVER_LATENCIES,
    driver: 'mlx5_core',
    speedBps: 100e9,
    phc: { maxAdjPpb: 50_000_000 },
    rxFilters: taking(RX_FILTERS, 'ALL'),
    txSlots: Infinity,
    txStampLatencyNs: 5_000,
    resolutionNs: 1,
    ipsec: FULL_OFFLOAD,
  },
  stmmac: {
    ...STAMPS_ALL,
    ...BOARD_LATENCIES,
    driver: 'st_gmac',
    speedBps: 1e9,
    phc: { maxAdjPpb: 62_500_000 },
    rxFilters: { ...taking(REQUESTABLE.filter((filter) => !filter.includes('_L2_'))), NTP_ALL: 'ALL' },
    txSlots: Infinity,
    txStampLatencyNs: 50_000,
    resolutionNs: 20,
  },
  bcm54210: {
    ...BOARD_LATENCIES,
    driver: 'bcmgenet',
    speedBps: 1e9,
    phc: { maxAdjPpb: 100_000_000 },
    stampsIn: 'phy',
    reportsConfig: false,
    txTypes: TX_TYPES,
    rxFilters: taking(
      RX_FILTERS.filter((filter) => filter.startsWith('PTP_V2')),
      'PTP_V2_EVENT',
    ),
    txSlots: Infinity,
    txStampLatencyNs: 600_000,
    resolutionNs: 8,
  },
} as const satisfies Record<string, NicProfile>;

export type ProfileName = keyof typeof PROFILES;
