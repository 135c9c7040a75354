import type { PhcFeatures } from '../phc/phc.js';
import { RX_FILTERS, type RxFilter, type TxType } from './hwtstamp.js';
import type { OffloadFeatures } from './offload-engine.js';

/** What sets one model of NIC apart. */
export interface NicProfile {
  readonly driver: string;
  readonly speedBps: number;
  /** Undefined for a NIC with no PHC, and so no hardware stamps. */
  readonly phc: PhcFeatures | undefined;
  readonly txTypes: readonly TxType[];
  /** The filter applied for each one asked for. A filter that is not here is refused. */
  readonly rxFilters: Readonly<Partial<Record<RxFilter, RxFilter>>>;
  /** How many TX stamps can be outstanding. */
  readonly txSlots: number;
  /** From a frame's last bit until its TX stamp is on the error queue. */
  readonly txStampLatencyNs: number;
  /** Stamps are multiples of this. */
  readonly resolutionNs: number;
  /** From the driver to an idle wire. */
  readonly txLatencyNs: number;
  /** From a frame's last bit to the network stack. */
  readonly rxLatencyNs: number;
  /** The mean of an exponential extra on both latencies. Only software stamps feel it. */
  readonly latencyJitterNs: number;
  /** Undefined for a NIC with no IPsec offload. */
  readonly ipsec?: OffloadFeatures;
}

const REQUESTABLE = RX_FILTERS.filter((filter) => filter !== 'SOME');
const widen = (to: (filter: RxFilter) => RxFilter): NicProfile['rxFilters'] =>
  Object.fromEntries(REQUESTABLE.map((filter) => [filter, filter === 'NONE' ? filter : to(filter)]));

export const PROFILES = {
  ideal: {
    driver: 'phclab',
    speedBps: 1e9,
    phc: { maxAdjPpb: 500_000_000 },
    txTypes: ['OFF', 'ON'],
    rxFilters: widen((filter) => filter),
    txSlots: Infinity,
    txStampLatencyNs: 0,
    resolutionNs: 1,
    txLatencyNs: 1_000,
    rxLatencyNs: 1_000,
    latencyJitterNs: 0,
    ipsec: {
      packet: true,
      tunnel: true,
      esn: true,
      maxKeyBits: 256,
      maxSas: 65_536,
      cryptoLatencyNs: 300,
      packetLatencyNs: 600,
    },
  },
  i210: {
    driver: 'igb',
    speedBps: 1e9,
    phc: { maxAdjPpb: 62_499_999 },
    txTypes: ['OFF', 'ON'],
    rxFilters: widen(() => 'ALL'),
    txSlots: 1,
    txStampLatencyNs: 20_000,
    resolutionNs: 8,
    txLatencyNs: 4_000,
    rxLatencyNs: 12_000,
    latencyJitterNs: 1_500,
  },
} as const satisfies Record<string, NicProfile>;

export type ProfileName = keyof typeof PROFILES;
