import { Alarm } from '../../phc/alarm.js';
import type { SystemClock } from '../../phc/system-clock.js';
import { NS_PER_MS } from '../../sim/units.js';
import { DEFAULT_MSS } from '../../wire/tcp.js';

const DELAY_NS = 40n * NS_PER_MS;
const QUICK_ACKS = 16;

/** Decides when received data is acknowledged: at once early in a connection, later every second segment or after 40 ms. */
export class DelayedAck {
  /** The program answers what it receives, so an acknowledgment can ride on the answer. */
  interactive = false;
  #quickLeft = QUICK_ACKS;
  #owedBytes = 0;
  #largestSegment = DEFAULT_MSS;
  #lastDataAtNs: bigint | undefined;
  readonly #timer: Alarm;

  constructor(
    private readonly clock: SystemClock,
    private readonly sendAck: () => void,
  ) {
    this.#timer = new Alarm(clock, () => {
      this.interactive = false;
      sendAck();
    });
  }

  get owed(): boolean {
    return this.#owedBytes > 0;
  }

  dataReceived(length: number): void {
    const waiting = this.owed;
    this.#lastDataAtNs = this.clock.read('MONOTONIC');
    this.#largestSegment = Math.max(this.#largestSegment, length);
    this.#owedBytes += length;
    if (this.#owedBytes > this.#largestSegment || (!this.interactive && this.#quickLeft-- > 0))
      this.sendAck();
    else if (!waiting) this.#timer.set('MONOTONIC', this.#lastDataAtNs + DELAY_NS);
  }

  /** Every segment carries an acknowledgment. */
  segmentSent(withData: boolean): void {
    this.#owedBytes = 0;
    this.#timer.clear();
    if (
      withData &&
      this.#lastDataAtNs !== undefined &&
      this.clock.read('MONOTONIC') - this.#lastDataAtNs < DELAY_NS
    )
      this.interactive = true;
  }

  stop(): void {
    this.#timer.dispose();
  }
}
