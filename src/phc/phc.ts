import { SysError } from '../sim/errno.js';
import type { Sim } from '../sim/sim.js';
import type { Clock, ClockSpec } from './clock.js';
import { Counter } from './counter.js';
import type { PhcFeatures } from './features.js';
import { Oscillator } from './oscillator.js';
import {
  ADJ,
  checkSettable,
  requestedStepNs,
  scaledPpmToPpb,
  TIME,
  type Timex,
  type TimexResult,
} from './timex.js';

export type { PhcFeatures };

/** A PTP hardware clock. */
export class Phc implements Clock {
  readonly oscillator: Oscillator;
  readonly #counter: Counter;
  #dialedFreq = 0;
  #coarse = false;

  constructor(
    private readonly sim: Sim,
    readonly id: string,
    readonly features: PhcFeatures,
    spec: ClockSpec,
  ) {
    this.oscillator = new Oscillator(sim.timeline, spec, sim.noise(`${id}/wander`));
    this.#counter = new Counter(this.oscillator, sim.trueTaiNs + spec.offsetNs);
  }

  get errorNs(): bigint {
    return this.read() - this.sim.trueTaiNs;
  }

  get frequencyPpb(): number {
    return this.#counter.frequencyPpb;
  }

  /** In coarse mode the counter follows its oscillator alone: a frequency is accepted, and has no effect. */
  setCoarse(coarse: boolean): void {
    this.#coarse = coarse;
    this.#counter.setAdjustment(0);
  }

  /** What a reset of the hardware does: the clock restarts from `ns`, with no frequency adjustment. */
  reset(ns: bigint): void {
    this.#counter.setAdjustment(0);
    this.step(ns - this.read());
  }

  read(): bigint {
    return this.#counter.read();
  }

  step(byNs: bigint): void {
    this.#counter.step(byNs);
  }

  settime(ns: bigint): void {
    checkSettable(ns);
    this.step(ns - this.read());
  }

  /** Like Linux, it does one thing a call: a step wins over a frequency. */
  adjtime(request: Timex): TimexResult {
    const result = { ...request, state: TIME.OK };
    if (request.modes & ADJ.SETOFFSET) {
      this.settime(this.read() + requestedStepNs(request));
    } else if (request.modes & ADJ.FREQUENCY) {
      this.#setFrequency(request.freq);
    } else if (request.modes === 0) {
      result.freq = this.#dialedFreq;
    } else {
      throw new SysError('EOPNOTSUPP', `this PHC does not take modes 0x${request.modes.toString(16)}`);
    }
    return result;
  }

  #setFrequency(freq: number): void {
    const { maxAdjPpb } = this.features;
    // Linux checks whole ppb, rounded down after adding one unit.
    if (Math.abs(Math.floor(scaledPpmToPpb(freq + 1))) > maxAdjPpb) {
      throw new SysError('ERANGE', `the frequency is beyond this PHC's max_adj of ${maxAdjPpb} ppb`);
    }
    this.#dialedFreq = freq;
    if (!this.#coarse) this.#counter.setAdjustment(scaledPpmToPpb(freq));
  }
}
