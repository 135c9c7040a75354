import type { Sim } from '../sim/sim.js';
import type { ClockSpec } from './clock.js';
import { Counter } from './counter.js';
import type { PhcFeatures } from './features.js';
import { Oscillator } from './oscillator.js';
import { PtpClock } from './ptp-clock.js';
import { scaledPpmToPpb } from './timex.js';

/** A PTP hardware clock. */
export class Phc extends PtpClock {
  readonly counter: Counter;
  #freeRunning: Counter | undefined;
  #coarse = false;

  constructor(sim: Sim, id: string, features: PhcFeatures, spec: ClockSpec) {
    super(sim, id, features, new Oscillator(sim.timeline, spec, sim.noise(`${id}/wander`)));
    this.counter = new Counter(this.oscillator, sim.trueTaiNs + spec.offsetNs);
    this.oscillator.shifted.on(() => this.adjusted.emit(0n));
  }

  get frequencyPpb(): number {
    return this.counter.frequencyPpb;
  }

  /** What virtual clocks count: the clock itself, unless it has a counter that nothing steers. */
  get cycles(): Counter {
    if (!this.features.freeRunningCycles) return this.counter;
    return (this.#freeRunning ??= new Counter(this.oscillator, 0n));
  }

  read(): bigint {
    return this.counter.read();
  }

  /** The count of `cycles` at the time of a recent stamp. */
  cyclesAt(stampNs: bigint): bigint {
    const { cycles } = this;
    if (cycles === this.counter) return stampNs;
    const ratio = (1e9 + cycles.frequencyPpb) / (1e9 + this.frequencyPpb);
    return cycles.read() - BigInt(Math.round(Number(this.read() - stampNs) * ratio));
  }

  /** The true time until it reads `targetNs`, at today's rate. */
  trueNsUntil(targetNs: bigint): bigint {
    return this.counter.trueNsUntil(targetNs);
  }

  /** In coarse mode the counter follows its oscillator alone: a frequency is accepted, and has no effect. */
  setCoarse(coarse: boolean): void {
    this.#coarse = coarse;
    this.counter.setAdjustment(0);
    this.adjusted.emit(0n);
  }

  /** What a reset of the hardware does: the clock restarts from `ns`, with no frequency adjustment. */
  reset(ns: bigint): void {
    this.counter.setAdjustment(0);
    this.step(ns - this.read());
  }

  protected move(byNs: bigint): void {
    this.counter.step(byNs);
  }

  protected tune(freq: number): void {
    if (!this.#coarse) this.counter.setAdjustment(scaledPpmToPpb(freq));
  }
}
