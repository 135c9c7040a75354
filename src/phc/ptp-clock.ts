import { SysError } from '../sim/errno.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import type { Clock } from './clock.js';
import type { PhcFeatures } from './features.js';
import type { Oscillator } from './oscillator.js';
import { Pins } from './pins.js';
import {
  ADJ,
  checkSettable,
  requestedStepNs,
  sameFreq,
  scaledPpmToPpb,
  TIME,
  type Timex,
  type TimexResult,
} from './timex.js';

/** What Linux's PTP core does for any clock behind a `/dev/ptpN`. A subclass is the driver. */
export abstract class PtpClock implements Clock {
  readonly adjusted = new Signal<bigint>();
  /** Each says how much longer the next read takes. Faults add to it. */
  readonly readDelays = new Set<() => bigint>();
  readonly pins: Pins;
  corrections = 0;
  #dialedFreq = 0;

  constructor(
    protected readonly sim: Sim,
    readonly id: string,
    readonly features: PhcFeatures,
    readonly oscillator: Oscillator,
  ) {
    this.pins = new Pins(features);
  }

  abstract get frequencyPpb(): number;
  abstract read(): bigint;
  protected abstract move(byNs: bigint): void;
  /** `freq` is in 2^-16 ppm. */
  protected abstract tune(freq: number): void;

  get errorNs(): bigint {
    return this.read() - this.sim.trueTaiNs;
  }

  step(byNs: bigint): void {
    this.move(byNs);
    this.adjusted.emit(byNs);
  }

  settime(ns: bigint): void {
    checkSettable(ns);
    this.#correct(ns - this.read());
  }

  /** Like Linux, it does one thing a call: a step wins over a frequency, and that over a phase. */
  adjtime(request: Timex): TimexResult {
    const { modes } = request;
    if (modes & ADJ.SETOFFSET) this.settime(this.read() + requestedStepNs(request));
    else if (modes & ADJ.FREQUENCY) this.#setFrequency(request.freq);
    else if (modes & ADJ.OFFSET) this.#adjustPhase(request.offset * (modes & ADJ.NANO ? 1 : 1000));
    else if (modes !== 0)
      throw new SysError('EOPNOTSUPP', `a PHC does not take modes 0x${modes.toString(16)}`);
    // Servos call this all the time, and a spread is several times slower than a literal.
    const { offset, maxerror, esterror, status, constant, precision, tolerance, time, tick, tai } = request;
    const freq = modes === 0 ? this.#dialedFreq : request.freq;
    return {
      modes,
      offset,
      freq,
      maxerror,
      esterror,
      status,
      constant,
      precision,
      tolerance,
      time,
      tick,
      tai,
      state: TIME.OK,
    };
  }

  #correct(byNs: bigint): void {
    if (byNs !== 0n) this.corrections++;
    this.step(byNs);
  }

  #setFrequency(freq: number): void {
    const { maxAdjPpb } = this.features;
    // Linux checks whole ppb, rounded down after adding one unit.
    if (Math.abs(Math.floor(scaledPpmToPpb(freq + 1))) > maxAdjPpb) {
      throw new SysError('ERANGE', `the frequency is beyond this PHC's max_adj of ${maxAdjPpb} ppb`);
    }
    if (!sameFreq(freq, this.#dialedFreq)) this.corrections++;
    this.#dialedFreq = freq;
    this.tune(freq);
    this.adjusted.emit(0n);
  }

  #adjustPhase(offsetNs: number): void {
    const { maxPhaseAdjNs } = this.features;
    if (!maxPhaseAdjNs) throw new SysError('EOPNOTSUPP', 'this PHC cannot adjust its phase');
    if (Math.abs(offsetNs) > maxPhaseAdjNs)
      throw new SysError('ERANGE', `the offset is beyond this PHC's max_phase_adj of ${maxPhaseAdjNs} ns`);
    this.#correct(BigInt(offsetNs));
  }
}
