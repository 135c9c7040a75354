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
  #lastSync: Trip | undefined;
  #request: Trip | undefined;

  addDelayRequest(trip: Trip): void {
    this.#request = trip;
  }

  addSync(sync: Trip): void {
    if (this.#lastSync && this.#request) this.#measureDelay(this.#lastSync, this.#request, sync);
    this.#request = undefined;
    this.#lastSync = sync;
  }

  /** Stamps from before a step cannot be set against later ones. */
  forgetTrips(): void {
    this.#lastSync = this.#request = undefined;
  }

  reset(): void {
    this.forgetTrips();
    this.pathDelayNs.reset();
  }

  #measureDelay(before: Trip, request: Trip, after: Trip): void {
    const spanNs = toNumber(after.receivedNs - before.receivedNs);
    if (spanNs <= 0) return;
    const driftNs =
      spanNs - toNumber(after.sentNs - before.sentNs) - after.correctionNs + before.correctionNs;
    const turnaroundNs = toNumber(request.sentNs - before.receivedNs);
    const roundTripNs =
      toNumber(request.receivedNs - before.sentNs) -
      turnaroundNs -
      before.correctionNs -
      request.correctionNs;
    this.pathDelayNs.add((roundTripNs + (driftNs * turnaroundNs) / spanNs) / 2);
  }
}
