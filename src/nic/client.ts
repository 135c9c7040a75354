/** What passes between a NIC and its host's stack. */
import type { Frame } from '../wire/frame.js';
import type { OffloadStatus } from './offload-engine.js';
import type { MissingStamp } from './stamper.js';

/** A frame that the stack hands to the driver. */
export interface Transmission {
  readonly frame: Frame;
  readonly wantsStamp: boolean;
  /** What the IPsec engine has added to its way to the wire. */
  readonly extraLatencyNs: number;
  stamped(stampNs: bigint): void;
  /** The frame has left. */
  completed(): void;
}

/**
 * A frame on its way up to the stack. A flood keeps a thousand alive at once, which for a literal would make V8 put all
 * later ones straight into old space.
 */
export class Reception {
  readonly stampNs: bigint | undefined;
  readonly missing: MissingStamp | undefined;

  /** `offload` is there when the NIC has decrypted the frame. */
  constructor(
    readonly frame: Frame,
    stamp: bigint | MissingStamp | undefined,
    readonly offload?: OffloadStatus,
  ) {
    this.stampNs = typeof stamp === 'bigint' ? stamp : undefined;
    this.missing = typeof stamp === 'bigint' ? undefined : stamp;
  }
}

/** The stack, as a NIC sees it. */
export interface NicClient {
  receive(reception: Reception): void;
  carrierChanged(): void;
}
