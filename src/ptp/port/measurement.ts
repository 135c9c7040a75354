import { toNumber } from '../../sim/instant.js';
import { NsCell } from '../../sim/ns-cell.js';
import { MovingMedian } from './median.js';

/** One event message's trip, with each end's stamp on that end's clock. */
export interface Trip {
  readonly sentNs: bigint;
  readonly receivedNs: bigint;
  readonly correctionNs: number;
}

/**
 * Turns trips into the end-to-end path delay.
 *
 * The clocks drift apart between a Sync and a Delay_Req: at 100 ppm, by far more than a cable's delay. So each
 * Delay_Req is set against the Syncs on both sides of it, interpolated to the moment at which it left.
 */
export class Measurement {
  readonly pathDelayNs = new MovingMedian();
  /** The last Sync. */
  readonly #sent = new NsCell();
  readonly #received = new NsCell();
  #correctionNs = 0;
  /** The Delay_Req since then: how long after the Sync it left, and their round trip. NaN while there is none. */
  #turnaroundNs = NaN;
  #roundTripNs = NaN;

  addDelayRequest({ sentNs, receivedNs, correctionNs }: Trip): void {
    const sync = this.#lastSync();
    if (!sync) return;
    this.#turnaroundNs = toNumber(sentNs - sync.receivedNs);
    this.#roundTripNs =
      toNumber(receivedNs - sync.sentNs) - this.#turnaroundNs - sync.correctionNs - correctionNs;
  }

  addSync({ sentNs, receivedNs, correctionNs }: Trip): void {
    const last = this.#lastSync();
    if (last && !Number.isNaN(this.#roundTripNs)) {
      const spanNs = toNumber(receivedNs - last.receivedNs);
      const driftNs = spanNs - toNumber(sentNs - last.sentNs) - correctionNs + last.correctionNs;
      if (spanNs > 0) this.pathDelayNs.add((this.#roundTripNs + (driftNs * this.#turnaroundNs) / spanNs) / 2);
    }
    this.#roundTripNs = NaN;
    this.#sent.ns = sentNs;
    this.#received.ns = receivedNs;
    this.#correctionNs = correctionNs;
  }

  /** Stamps from before a step cannot be set against later ones. */
  forgetTrips(): void {
    this.#sent.ns = undefined;
  }

  reset(): void {
    this.forgetTrips();
    this.pathDelayNs.reset();
  }

  #lastSync(): Trip | undefined {
    const sentNs = this.#sent.ns;
    const receivedNs = this.#received.ns;
    if (sentNs === undefined || receivedNs === undefined) return undefined;
    return { sentNs, receivedNs, correctionNs: this.#correctionNs };
  }
}
