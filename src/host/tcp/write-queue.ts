import { Queue } from '../../sim/queue.js';

/** The stamps that a write asked for. They belong to its last byte, whose sequence number is `key`. */
export interface Mark {
  readonly txFlags: number;
  readonly key: number;
}

/** Unsent bytes that Linux would keep in one buffer, and so can carry only one mark. */
interface Chunk {
  bytes: Buffer;
  start: number;
  end: number;
  /** `MSG_EOR`: later writes may not join it. */
  sealed: boolean;
  mark: Mark | undefined;
}

const CHUNK_SIZE = 65_536;

/** What has been written and not yet sent. */
export class WriteQueue {
  readonly #chunks = new Queue<Chunk>();
  #tail: Chunk | undefined;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** The bytes in the first chunk, which no segment goes beyond. */
  get headLength(): number {
    const head = this.#chunks.peek();
    return head ? head.end - head.start : 0;
  }

  /** Whether more bytes could still join the first chunk. */
  get headOpen(): boolean {
    return this.#chunks.length === 1;
  }

  /** A mark replaces the id of one already on its chunk: that is how Linux loses the stamps of coalesced writes. */
  append(data: Uint8Array, mss: number, mark: Mark | undefined, seal: boolean): void {
    const goal = Math.max(CHUNK_SIZE - (CHUNK_SIZE % mss), mss);
    for (let at = 0; at < data.length;) {
      const tail = this.#openTail(goal);
      const part = data.subarray(at, at + goal - (tail.end - tail.start));
      if (tail.end + part.length > tail.bytes.length) {
        const kept = tail.bytes.subarray(tail.start, tail.end);
        Object.assign(tail, {
          bytes: Buffer.concat([kept], 2 * kept.length + part.length),
          start: 0,
          end: kept.length,
        });
      }
      tail.bytes.set(part, tail.end);
      tail.end += part.length;
      at += part.length;
    }
    this.#length += data.length;
    if (!this.#tail) return;
    if (mark) this.#tail.mark = { txFlags: mark.txFlags | (this.#tail.mark?.txFlags ?? 0), key: mark.key };
    this.#tail.sealed ||= seal;
  }

  /** Takes `length` bytes of the first chunk, of which the first has sequence number `sequence`. */
  take(length: number, sequence: number): { data: Buffer; mark: Mark | undefined } {
    const head = this.#chunks.peek();
    if (!head) throw new RangeError('the write queue is empty');
    const data = head.bytes.subarray(head.start, (head.start += length));
    const mark = head.mark && head.mark.key < sequence + length ? head.mark : undefined;
    if (mark) head.mark = undefined;
    this.#length -= length;
    if (head.start === head.end && this.#chunks.shift() === this.#tail) this.#tail = undefined;
    return { data, mark };
  }

  #openTail(goal: number): Chunk {
    if (this.#tail && !this.#tail.sealed && this.#tail.end - this.#tail.start < goal) return this.#tail;
    this.#tail = { bytes: Buffer.alloc(0), start: 0, end: 0, sealed: false, mark: undefined };
    this.#chunks.push(this.#tail);
    return this.#tail;
  }
}
