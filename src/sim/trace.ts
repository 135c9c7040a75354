import type { FindingCode } from './finding-codes.js';

/** The steps of a packet's journey, in order. A packet that goes no further ends with `drop`. */
export type Stage = 'send' | 'scheduler' | 'driver' | 'wire' | 'receive' | 'socket' | 'error-queue' | 'drop';

/** One step of one packet. */
export interface TraceEvent {
  /** `Frame.id`. */
  readonly packetId: number;
  readonly stage: Stage;
  /** A host, an interface (`a.eth0`), a switch or a link. */
  readonly where: string;
  /** The timestamp taken or delivered here. */
  readonly stamp?: { readonly source: 'software' | 'hardware'; readonly ns: bigint };
  /** Why there is no timestamp here. */
  readonly missing?: FindingCode;
  readonly note?: string;
}
