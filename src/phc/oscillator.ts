import type { Noise } from '../sim/noise.js';
import { Signal } from '../sim/signal.js';
import type { Timeline } from '../sim/timeline.js';
import { NS_PER_S } from '../sim/units.js';

export interface OscillatorSpec {
  readonly frequencyPpb: number;
  /** The standard deviation of the frequency's random step each second. */
  readonly wanderPpb: number;
}

/** A crystal. Its wander is worked out when someone looks, and is the same whoever looks and when. */
export class Oscillator {
  /** Fires with the true time of each change of frequency, which may be in the past. */
  readonly retuned = new Signal<bigint>();
  /** Fires after `shift`, which unlike wander is large enough to move a timer. */
  readonly shifted = new Signal();
  readonly #wanderPpb: number;
  readonly #noise: Noise;
  #frequencyPpb: number;
  #nextStepNs: bigint;

  constructor(
    readonly timeline: Timeline,
    spec: OscillatorSpec,
    noise: Noise,
  ) {
    this.#frequencyPpb = spec.frequencyPpb;
    this.#wanderPpb = spec.wanderPpb;
    this.#noise = noise;
    this.#nextStepNs = (timeline.nowNs / NS_PER_S + 1n) * NS_PER_S;
  }

  /** The frequency error as of the last `catchUp`. */
  get frequencyPpb(): number {
    return this.#frequencyPpb;
  }

  catchUp(): void {
    if (this.#wanderPpb === 0) return;
    while (this.#nextStepNs <= this.timeline.nowNs) {
      this.#frequencyPpb += this.#noise.normal(this.#wanderPpb);
      this.retuned.emit(this.#nextStepNs);
      this.#nextStepNs += NS_PER_S;
    }
  }

  /** Changes the frequency from now on, as heat or a knock would. */
  shift(byPpb: number): void {
    this.catchUp();
    this.#frequencyPpb += byPpb;
    this.retuned.emit(this.timeline.nowNs);
    this.shifted.emit();
  }
}
