import type { Scheduler, Timer } from '../io.js';
import type { Counters } from '../status.js';

/** How long a send holds back the next while its stamp is awaited. */
const STAMP_WAIT_NS = 5_000_000;

/** Sends a message whose stamp will bear `id`. Returns whether it was sent. */
type Transmit = (data: Buffer, id: number) => boolean;
type OnStamp = (stampNs: bigint) => void;

/**
 * Matches TX stamps to sends by id, so that a late or repeated stamp is never taken for another message's.
 * One stamp is awaited at a time, because many NICs hold no more.
 */
export class TxStamps {
  readonly #waiting: { data: Buffer; onStamp: OnStamp }[] = [];
  readonly #timer: Timer;
  #id = 0;
  #onStamp: OnStamp | undefined;
  #sentAtNs = 0;

  constructor(
    private readonly transmit: Transmit,
    private readonly scheduler: Scheduler,
    private readonly counters: Counters,
  ) {
    this.#timer = scheduler.timer(() => this.#sendWaiting());
  }

  send(data: Buffer, onStamp: OnStamp): void {
    this.#waiting.push({ data, onStamp });
    this.#sendWaiting();
  }

  deliver(id: number, stampNs: bigint): void {
    const onStamp = this.#onStamp;
    if (id !== this.#id || !onStamp) return;
    this.#onStamp = undefined;
    onStamp(stampNs);
    this.#sendWaiting();
  }

  clear(): void {
    this.#waiting.length = 0;
    this.#onStamp = undefined;
  }

  /** A stamp is given up only when another send needs its turn, so the usual send sets no timer. */
  #sendWaiting(): void {
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      const nowNs = this.scheduler.nowNs();
      if (this.#onStamp) {
        const leftNs = this.#sentAtNs + STAMP_WAIT_NS - nowNs;
        if (leftNs > 0) return this.#timer.start(leftNs);
        this.counters.missingTxStamps++;
      }
      this.#waiting.shift();
      this.#id = (this.#id + 1) >>> 0;
      this.#sentAtNs = nowNs;
      this.#onStamp = this.transmit(next.data, this.#id) ? next.onStamp : undefined;
    }
  }
}
