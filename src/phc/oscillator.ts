import type { Time } from '../sim/instant.js';
import type { Noise } from '../sim/noise.js';
import { Signal } from '../sim/signal.js';
import type { Timeline } from '../sim/timeline.js';
import { NS_PER_S } from '../sim/units.js';

export interface OscillatorSpec {
  readonly frequencyPpb: number;
  /** The standard deviation of the frequency's random step each second. */
  readonly wanderPpb: number;
}

/** Keeps faults that add up from stopping a clock. */
const LARGEST_ERROR_PPB = 2e8;
/** 34 years, and still one of V8's small integers. */
const FAR_S = 2 ** 30 - 1;

/** A crystal. Its wander is worked out when someone looks, and is the same whoever looks and when. */
export class Oscillator {
  /** Fires with the true time of each change of frequency, which may be in the past. */
  readonly retuned = new Signal<Time>();
  /** Fires after `shift`, which unlike wander is large enough to move a timer. */
  readonly shifted = new Signal();
  readonly #wanderPpb: number;
  readonly #noise: Noise;
  #frequencyPpb = 0;
  #nextStepS = 0;

  constructor(
    readonly timeline: Timeline,
    spec: OscillatorSpec,
    noise: Noise,
  ) {
    this.#frequencyPpb = spec.frequencyPpb;
    this.#wanderPpb = spec.wanderPpb;
    this.#noise = noise;
    this.#nextStepS = timeline.now.s + 1;
  }

  /** The second of true time until which `catchUp` has nothing to do. */
  get steadyUntilS(): number {
    return this.#wanderPpb === 0 ? FAR_S : this.#nextStepS;
  }

  /** The frequency error as of the last `catchUp`. */
  get frequencyPpb(): number {
    return this.#frequencyPpb;
  }

  catchUp(): void {
    if (this.#wanderPpb === 0) return;
    while (this.#nextStepS <= this.timeline.now.s) {
      this.#frequencyPpb += this.#noise.normal(this.#wanderPpb);
      this.retuned.emit({ s: this.#nextStepS++, ns: 0 });
    }
  }

  /** Cuts a wait short at the next step of wander, for whoever must not be late by a nanosecond. */
  whileSteady(waitNs: bigint): bigint {
    if (this.#wanderPpb === 0) return waitNs;
    this.catchUp();
    const steadyNs = BigInt(this.#nextStepS) * NS_PER_S - this.timeline.nowNs;
    return steadyNs < waitNs ? steadyNs : waitNs;
  }

  /** Changes the frequency from now on, as heat or a knock would. Returns the change that it made. */
  shift(askedPpb: number): number {
    this.catchUp();
    const byPpb =
      Math.abs(this.#frequencyPpb + askedPpb) <= LARGEST_ERROR_PPB
        ? askedPpb
        : Math.sign(this.#frequencyPpb + askedPpb) * LARGEST_ERROR_PPB - this.#frequencyPpb;
    this.#frequencyPpb += byPpb;
    this.retuned.emit(this.timeline.now);
    this.shifted.emit();
    return byPpb;
  }
}
