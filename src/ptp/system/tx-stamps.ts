import type { SendRequest, Socket } from '../../host/api.js';
import { Queue } from '../../sim/queue.js';
import type { Scheduler, Timer } from '../io.js';
import type { Counters } from '../status.js';
import { trySend } from './send.js';

/** How long a send holds back the next while its stamp is awaited. */
const STAMP_WAIT_NS = 5_000_000;
/** Bounds the backlog of a server whose stamps come more slowly than its clients want Syncs. */
const MAX_WAITING = 4096;

type OnStamp = (stampNs: bigint) => void;

/**
 * Matches TX stamps to sends by id, from 1 up, so that a late or repeated stamp is never taken for another message's.
 * One stamp is awaited at a time, because many NICs hold no more.
 */
export class TxStamps {
  /** Made when a send first has to wait. */
  #waiting: Queue<{ request: SendRequest; onStamp: OnStamp }> | undefined;
  readonly #timer: Timer;
  #id = 0;
  #onStamp: OnStamp | undefined;
  #sentAtNs = 0;

  constructor(
    private readonly socket: Socket,
    private readonly scheduler: Scheduler,
    private readonly counters: Counters,
  ) {
    this.#timer = scheduler.timer(() => this.#sendWaiting());
  }

  send(request: SendRequest, onStamp: OnStamp): void {
    if (!this.#onStamp && !this.#waiting?.length)
      return this.#transmit(request, onStamp, this.scheduler.nowNs());
    this.#waiting ??= new Queue();
    if (this.#waiting.length < MAX_WAITING) this.#waiting.push({ request, onStamp });
    else this.counters.sendErrors++;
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
    this.#waiting = undefined;
    this.#onStamp = undefined;
  }

  /** A stamp is given up only when another send needs its turn, so the usual send sets no timer. */
  #sendWaiting(): void {
    for (let next = this.#waiting?.peek(); next; next = this.#waiting?.peek()) {
      const nowNs = this.scheduler.nowNs();
      if (this.#onStamp) {
        const leftNs = this.#sentAtNs + STAMP_WAIT_NS - nowNs;
        if (leftNs > 0) return this.#timer.start(leftNs);
        this.counters.missingTxStamps++;
      }
      this.#waiting?.shift();
      this.#transmit(next.request, next.onStamp, nowNs);
    }
  }

  #transmit({ data, to }: SendRequest, onStamp: OnStamp, nowNs: number): void {
    this.#id = (this.#id % 0xffff_ffff) + 1;
    this.#sentAtNs = nowNs;
    // Choosing each id spares us guessing whether a failed send used one up.
    const control = [{ type: 'SCM_TS_OPT_ID' as const, value: this.#id }];
    this.#onStamp = trySend(this.socket, { data, to, control }, this.counters) ? onStamp : undefined;
  }
}
