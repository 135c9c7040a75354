import type { PhcFeatures } from '../phc/features.js';
import type { RxFilter, TxType } from './hwtstamp.js';
import type { OffloadFeatures } from './offload-engine.js';

/** What sets one model of NIC apart. */
export interface NicProfile {
  readonly driver: string;
  readonly speedBps: number;
  /** Undefined for a NIC with no PHC, and so no hardware stamps. */
  readonly phc: PhcFeatures | undefined;
  /** A PHY finds frames by their contents, and so stamps no frame that leaves but a PTP event message. */
  readonly stampsIn: 'mac' | 'phy';
  /** Whether the driver answers `SIOCGHWTSTAMP`. */
  readonly reportsConfig: boolean;
  readonly txTypes: readonly TxType[];
  /** The filter applied for each one asked for. A filter that is not here is refused. */
  readonly rxFilters: Readonly<Partial<Record<RxFilter, RxFilter>>>;
  /** How many TX stamps can be outstanding. */
  readonly txSlots: number;
  /** From a frame's last bit until its TX stamp is on the error queue. */
  readonly txStampLatencyNs: number;
  /** Stamps are multiples of this. */
  readonly resolutionNs: number;
  /** The resolution under `phc_coarse_adj`, for a NIC that has it. */
  readonly coarseResolutionNs?: number;
  /** From the driver to an idle wire. */
  readonly txLatencyNs: number;
  /** From a frame's last bit to the network stack. */
  readonly rxLatencyNs: number;
  /** The mean of an exponential extra on both latencies. Only software stamps feel it. */
  readonly latencyJitterNs: number;
  /** Undefined for a NIC with no IPsec offload. */
  readonly ipsec?: OffloadFeatures;
}
