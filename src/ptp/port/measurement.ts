import { toNumber } from '../../sim/instant.js';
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
  #sentNs: bigint | undefined;
  #receivedNs = 0n;
  #correctionNs = 0;
  /** The Delay_Req since then: how long after the Sync it left, and their round trip. NaN while there is none. */
  #turnaroundNs = NaN;
  #roundTripNs = NaN;

  addDelayRequest({ sentNs, receivedNs, correctionNs }: Trip): void {
    if (this.#sentNs === undefined) return;
    this.#turnaroundNs = toNumber(sentNs - this.#receivedNs);
    this.#roundTripNs =
      toNumber(receivedNs - this.#sentNs) - this.#turnaroundNs - this.#correctionNs - correctionNs;
  }

  addSync({ sentNs, receivedNs, correctionNs }: Trip): void {
    if (this.#sentNs !== undefined && !Number.isNaN(this.#roundTripNs)) {
      const spanNs = toNumber(receivedNs - this.#receivedNs);
      const driftNs = spanNs - toNumber(sentNs - this.#sentNs) - correctionNs + this.#correctionNs;
      if (spanNs > 0) this.pathDelayNs.add((this.#roundTripNs + (driftNs * this.#turnaroundNs) / spanNs) / 2);
    }
    this.#roundTripNs = NaN;
    this.#sentNs = sentNs;
    this.#receivedNs = receivedNs;
    this.#correctionNs = correctionNs;
  }

  /** Stamps from before a step cannot be set against later ones. */
  forgetTrips(): void {
    this.#sentNs = undefined;
  }

  reset(): void {
    this.forgetTrips();
    this.pathDelayNs.reset();
  }
}
