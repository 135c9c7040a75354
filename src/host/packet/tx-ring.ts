import { SysError } from '../../sim/errno.js';
import type { Stamps } from '../socket/timestamping.js';
import { readWord, type RingMemory, writeWords } from './ring-memory.js';
import {
  chooseStamp,
  frameOffset,
  type HeaderLayout,
  type RingShape,
  timeWords,
  TP_STATUS,
} from './tpacket.js';

const STAMP_BITS = TP_STATUS.TS_SOFTWARE | TP_STATUS.TS_RAW_HARDWARE;

export interface TxRingSettings {
  /** `PACKET_LOSS`: skip a malformed frame instead of stopping at it. */
  readonly skipsMalformed: boolean;
  /** `PACKET_TIMESTAMP`. */
  readonly stampFlags: number;
}

/** Sends one frame's data, and calls `done` once it has left. */
export type FrameSender = (data: Buffer, done: (stamps: Stamps) => void) => void;

/** `PACKET_TX_RING`. */
export class TxRing {
  #head = 0;
  #closed = false;

  /** `base` is where it starts in the mapping, behind any RX ring. */
  constructor(
    private readonly memory: RingMemory,
    private readonly base: number,
    private readonly shape: RingShape,
    private readonly layout: HeaderLayout,
    private readonly settings: TxRingSettings,
  ) {}

  get writable(): boolean {
    return this.#status(this.#headAt()) === TP_STATUS.KERNEL;
  }

  /** Sends every frame that the program has marked, and returns how many bytes that was. */
  flush(send: FrameSender): number {
    const { memory, layout, shape } = this;
    let total = 0;
    for (let at = this.#headAt(); this.#status(at) === TP_STATUS.SEND_REQUEST; at = this.#headAt()) {
      const length = readWord(memory, at + layout.length);
      try {
        if (length > shape.frameSize - layout.size)
          throw new SysError('EMSGSIZE', `tp_len ${length} does not fit in its frame`);
        this.#setStatus(at, TP_STATUS.SENDING);
        send(memory.read(at + layout.size, length), (stamps) => this.#complete(at, stamps));
        total += length;
      } catch (error) {
        if (!(error instanceof SysError)) throw error;
        const malformed = error.errno === 'EMSGSIZE' || error.errno === 'EINVAL';
        this.#setStatus(
          at,
          !malformed
            ? TP_STATUS.SEND_REQUEST
            : this.settings.skipsMalformed
              ? TP_STATUS.KERNEL
              : TP_STATUS.WRONG_FORMAT,
        );
        if (!malformed && total > 0) return total;
        if (!malformed || !this.settings.skipsMalformed) throw error;
      }
      this.#head = (this.#head + 1) % shape.frames;
    }
    return total;
  }

  /** The memory is no longer there for frames that have yet to leave. */
  close(): void {
    this.#closed = true;
  }

  #complete(at: number, stamps: Stamps): void {
    if (this.#closed) return;
    const stamp = chooseStamp(stamps, this.settings.stampFlags);
    if (stamp)
      writeWords(this.memory, at + this.layout.seconds, ...timeWords(stamp.ns, this.layout.fractionNs));
    this.#setStatus(at, stamp?.status ?? TP_STATUS.KERNEL);
  }

  #headAt(): number {
    return this.base + frameOffset(this.shape, this.#head);
  }

  #status(at: number): number {
    return readWord(this.memory, at + this.layout.status) & ~STAMP_BITS;
  }

  #setStatus(at: number, status: number): void {
    writeWords(this.memory, at + this.layout.status, status);
  }
}
