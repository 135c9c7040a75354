import { toNumber } from '../sim/instant.js';
import { NsCell } from '../sim/ns-cell.js';
import type { LocalClock } from './io.js';

export type ServoState = 'unlocked' | 'locked';

/** At lock, a larger offset than this is stepped away and a smaller one slewed. */
const STEP_THRESHOLD_NS = 20_000;
/** Once locked, a larger offset than this is not believed until it repeats; then the servo starts over. */
const RELOCK_THRESHOLD_NS = 1_000_000;
/** Over a shorter time, noise would swamp the first estimate of frequency. */
const SHORTEST_ESTIMATE_S = 0.9;
/** The gains for one sample in each time constant. */
const KP = 0.7;
const KI = 0.3;

/** Steers a clock: measures its frequency from two offsets, steps it, then holds it with a PI loop. */
export class PiServo {
  state: ServoState = 'unlocked';
  /** The integral term: the adjustment under which the clock keeps the master's rate. */
  #driftPpb = 0;
  /** The last sample that was used. */
  readonly #lastAt = new NsCell();
  #lastOffsetNs = 0;
  #doubting = false;

  constructor(private readonly clock: LocalClock) {}

  /** Takes the clock's offset at the master's time `atNs`. Returns whether it stepped the clock. */
  sample(offsetNs: number, atNs: bigint, timeConstantS: number): boolean {
    if (this.state === 'locked' && Math.abs(offsetNs) > RELOCK_THRESHOLD_NS) {
      if (this.#doubting) this.release();
      else {
        this.#doubting = true;
        return false;
      }
    }
    this.#doubting = false;
    const lastAtNs = this.#lastAt.ns;
    const elapsedS = lastAtNs === undefined ? 0 : toNumber(atNs - lastAtNs) / 1e9;
    let stepped = false;
    if (elapsedS > 0) {
      if (this.state === 'locked') this.#track(offsetNs, elapsedS, Math.max(elapsedS, timeConstantS));
      else if (elapsedS < SHORTEST_ESTIMATE_S) return false;
      else stepped = this.#lock(offsetNs, elapsedS);
    }
    this.#lastAt.ns = atNs;
    this.#lastOffsetNs = offsetNs;
    return stepped;
  }

  /** Lets the clock run on at the best known frequency. */
  release(): void {
    if (this.state === 'locked') this.clock.setFrequency(this.#driftPpb);
    this.state = 'unlocked';
    this.#lastAt.ns = undefined;
  }

  #lock(offsetNs: number, elapsedS: number): boolean {
    const rate = 1 + (offsetNs - this.#lastOffsetNs) / elapsedS / 1e9;
    const driftPpb = (1e9 + this.clock.frequencyPpb) / rate - 1e9;
    // A rate that no adjustment can match is most likely a step between the two samples.
    const plausible = Math.abs(driftPpb) <= this.clock.maxFrequencyPpb;
    if (!plausible) return false;
    const steps = Math.abs(offsetNs) > STEP_THRESHOLD_NS;
    if (steps && !this.clock.step(BigInt(Math.round(-offsetNs)))) return false;
    this.#driftPpb = driftPpb;
    if (this.clock.setFrequency(driftPpb)) this.state = 'locked';
    return steps;
  }

  #track(offsetNs: number, elapsedS: number, constantS: number): void {
    const errorPpb = offsetNs / constantS;
    this.#driftPpb = this.#limit(this.#driftPpb - (KI * errorPpb * elapsedS) / constantS);
    if (!this.clock.setFrequency(this.#limit(this.#driftPpb - KP * errorPpb))) this.state = 'unlocked';
  }

  #limit(ppb: number): number {
    const { maxFrequencyPpb } = this.clock;
    return Math.min(Math.max(ppb, -maxFrequencyPpb), maxFrequencyPpb);
  }
}
