/** One event message's trip, with each end's stamp on that end's clock. */
export interface Trip {
  readonly sentNs: bigint;
  readonly receivedNs: bigint;
  readonly correctionNs: number;
}

/** The path delay is the median of this many measurements. */
const DELAY_WINDOW = 9;

/**
 * Turns trips into path delay and offset.
 *
 * The clocks drift apart between a Sync and a Delay_Req: at 100 ppm, by far more than a cable's delay. So each
 * Delay_Req is set against the Syncs on both sides of it, interpolated to the moment at which it left.
 */
export class Measurement {
  pathDelayNs: number | undefined;
  #lastSync: Trip | undefined;
  #request: Trip | undefined;
  readonly #delaysNs = new Float64Array(DELAY_WINDOW);
  readonly #sortedNs = new Float64Array(DELAY_WINDOW);
  #delayCount = 0;

  addDelayRequest(trip: Trip): void {
    this.#request = trip;
  }

  /** Returns the local clock less the master's, once the path delay is known. */
  addSync(sync: Trip): number | undefined {
    if (this.#lastSync && this.#request) this.#measureDelay(this.#lastSync, this.#request, sync);
    this.#request = undefined;
    this.#lastSync = sync;
    if (this.pathDelayNs === undefined) return undefined;
    return Number(sync.receivedNs - sync.sentNs) - sync.correctionNs - this.pathDelayNs;
  }

  /** Stamps from before a step cannot be set against later ones. */
  forgetTrips(): void {
    this.#lastSync = this.#request = undefined;
  }

  reset(): void {
    this.forgetTrips();
    this.pathDelayNs = undefined;
    this.#delayCount = 0;
  }

  #measureDelay(before: Trip, request: Trip, after: Trip): void {
    const spanNs = Number(after.receivedNs - before.receivedNs);
    if (spanNs <= 0) return;
    const driftNs = spanNs - Number(after.sentNs - before.sentNs) - after.correctionNs + before.correctionNs;
    const turnaroundNs = Number(request.sentNs - before.receivedNs);
    const roundTripNs =
      Number(request.receivedNs - before.sentNs) - turnaroundNs - before.correctionNs - request.correctionNs;
    this.#addDelay((roundTripNs + (driftNs * turnaroundNs) / spanNs) / 2);
  }

  #addDelay(delayNs: number): void {
    if (this.#delayCount === 0) this.#delaysNs.fill(Infinity);
    this.#delaysNs[this.#delayCount++ % DELAY_WINDOW] = delayNs;
    this.#sortedNs.set(this.#delaysNs);
    this.pathDelayNs = this.#sortedNs.sort()[(Math.min(this.#delayCount, DELAY_WINDOW) - 1) >> 1];
  }
}
