import { NS_PER_MS, NS_PER_S } from '../../sim/units.js';

const INITIAL_WINDOW = 10;
const NO_THRESHOLD = 0x7fff_ffff;
const MIN_RTO_NS = 200n * NS_PER_MS;
const MAX_RTO_NS = 120n * NS_PER_S;

/** Linux's `TCP_CA_*`. */
export const CA_STATE = { OPEN: 0, DISORDER: 1, RECOVERY: 3, LOSS: 4 } as const;

/** The round-trip estimate of RFC 6298. */
export class RoundTrip {
  smoothedNs: number | undefined;
  variationNs = 0;
  minimumNs: number | undefined;

  sample(rttNs: number): void {
    this.variationNs =
      this.smoothedNs === undefined
        ? rttNs / 2
        : 0.75 * this.variationNs + 0.25 * Math.abs(this.smoothedNs - rttNs);
    this.smoothedNs = 0.875 * (this.smoothedNs ?? rttNs) + 0.125 * rttNs;
    this.minimumNs = Math.min(this.minimumNs ?? rttNs, rttNs);
  }

  /** The retransmission timeout after `backoff` doublings. Linux puts its floor on the variation, not the sum. */
  timeoutNs(backoff: number): bigint {
    const marginNs = Math.max(4 * this.variationNs, Number(MIN_RTO_NS));
    const ns =
      (this.smoothedNs === undefined ? NS_PER_S : BigInt(Math.round(this.smoothedNs + marginNs))) <<
      BigInt(Math.min(backoff, 16));
    return ns < MAX_RTO_NS ? ns : MAX_RTO_NS;
  }
}

/** Reno's congestion window, in segments. */
export class Congestion {
  window = INITIAL_WINDOW;
  threshold = NO_THRESHOLD;
  state: number = CA_STATE.OPEN;
  #credit = 0;

  /** The window grows only while it is what holds the sender back. */
  acknowledged(segments: number, inFlightBefore: number): void {
    if (this.state === CA_STATE.RECOVERY) return;
    if (this.window < this.threshold) {
      if (this.window < 2 * inFlightBefore) this.window = Math.min(this.window + segments, this.threshold);
    } else if (inFlightBefore >= this.window && (this.#credit += segments) >= this.window) {
      this.#credit = 0;
      this.window++;
    }
  }

  lost(how: typeof CA_STATE.RECOVERY | typeof CA_STATE.LOSS): void {
    if (this.state < CA_STATE.RECOVERY) this.threshold = Math.max(this.window >> 1, 2);
    this.window = how === CA_STATE.LOSS ? 1 : this.threshold;
    this.state = how;
  }
}
