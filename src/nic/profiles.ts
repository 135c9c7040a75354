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

const SDP_PINS = ['SDP0', 'SDP1', 'SDP2', 'SDP3'];
const I210_CLOCK = {
  maxAdjPpb: 62_499_999,
  pins: SDP_PINS,
  extTsChannels: 2,
  extTsEdges: 'both',
  perOutChannels: 2,
  pps: true,
  readLatencyNs: 2_000,
} as const;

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
    phc: {
      maxAdjPpb: 500_000_000,
      pins: SDP_PINS,
      extTsChannels: 4,
      perOutChannels: 4,
      perOutFlags: ['ONE_SHOT', 'DUTY_CYCLE', 'PHASE'],
      pps: true,
      crossTimestamping: true,
      maxPhaseAdjNs: 50_000_000,
    },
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
    phc: I210_CLOCK,
    txSlots: 1,
    txStampLatencyNs: 20_000,
    resolutionNs: 8,
  },
  i225: {
    ...STAMPS_ALL,
    ...PC_LATENCIES,
    driver: 'igc',
    speedBps: 2.5e9,
    phc: { ...I210_CLOCK, crossTimestamping: true, freeRunningCycles: true },
    txSlots: 4,
    txStampLatencyNs: 10_000,
    resolutionNs: 4,
  },
  e810: {
    ...STAMPS_ALL,
    ...SERVER_LATENCIES,
    driver: 'ice',
    speedBps: 25e9,
    phc: {
      maxAdjPpb: 100_000_000,
      extTsChannels: 3,
      perOutChannels: 4,
      perOutFlags: ['PHASE'],
      readLatencyNs: 1_000,
    },
    txSlots: 64,
    txStampLatencyNs: 300_000,
    resolutionNs: 1,
  },
  x550: {
    ...STAMPS_ALL,
    ...SERVER_LATENCIES,
    driver: 'ixgbe',
    speedBps: 10e9,
    phc: { maxAdjPpb: 30_000_000, pps: true, readLatencyNs: 1_500 },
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
    phc: {
      name: 'mlx5_ptp',
      maxAdjPpb: 50_000_000,
      pins: ['mlx5_pps0', 'mlx5_pps1'],
      extTsChannels: 1,
      perOutChannels: 1,
      perOutFlags: ['DUTY_CYCLE'],
      pps: true,
      maxPhaseAdjNs: 32_767,
      readLatencyNs: 1_000,
    },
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
    phc: {
      name: 'stmmac ptp',
      maxAdjPpb: 62_500_000,
      extTsChannels: 1,
      extTsEdges: 'rising',
      perOutChannels: 1,
      noExtendedOffset: true,
      readLatencyNs: 500,
    },
    rxFilters: { ...taking(REQUESTABLE.filter((filter) => !filter.includes('_L2_'))), NTP_ALL: 'ALL' },
    txSlots: Infinity,
    txStampLatencyNs: 50_000,
    resolutionNs: 20,
    coarseResolutionNs: 10,
  },
  bcm54210: {
    ...BOARD_LATENCIES,
    driver: 'bcmgenet',
    speedBps: 1e9,
    phc: {
      name: 'bcm_phy_ptp',
      maxAdjPpb: 100_000_000,
      pins: ['SYNC_OUT'],
      extTsChannels: 1,
      extTsEdges: 'rising',
      perOutChannels: 1,
      perOutFlags: ['DUTY_CYCLE'],
      readLatencyNs: 100_000,
    },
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
