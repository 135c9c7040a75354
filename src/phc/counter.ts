import { Instant, type Time, toNumber } from '../sim/instant.js';
import { NS_PER_S } from '../sim/units.js';
import type { Oscillator } from './oscillator.js';

/** Below this, a float holds the drift to well under `ROUNDING_NS`. */
const FLOAT_DRIFT_LIMIT_NS = 2 ** 30;
/** Keeps a drift that is truly whole from rounding down. */
const ROUNDING_NS = 1e-6;
const RATE_SCALE = 2 ** 48;
const DRIFT_DIVISOR = NS_PER_S * BigInt(RATE_SCALE);

/** What the last `#valueAt` of any counter gave, and the part of a nanosecond that it left out. */
const reading = new Instant();
const remainder = { ns: 0 };

/** Counts nanoseconds off an oscillator at an adjustable rate. Every clock is built on one. */
export class Counter {
  /** At the true time in `#since*`, the count was `#value*` and `#fractionNs`. It has run `#ratePpb` fast since. */
  #sinceS = 0;
  #sinceNs = 0;
  #valueS = 0;
  #valueNs = 0;
  #fractionNs = 0;
  #ratePpb = 0;
  #adjustmentPpb = 0;
  /** Copies from the oscillator, which most reads then leave alone. */
  readonly #now: Time;
  #steadyUntilS = 0;

  constructor(
    readonly oscillator: Oscillator,
    startNs: bigint,
  ) {
    this.#now = oscillator.timeline.now;
    this.#catchUp();
    ({ s: this.#sinceS, ns: this.#sinceNs } = this.#now);
    this.step(startNs);
    this.#ratePpb = oscillator.frequencyPpb;
    oscillator.retuned.on(this.#rebase, this);
  }

  /** How much faster than true time it runs, adjustment included. */
  get frequencyPpb(): number {
    this.#catchUp();
    return this.#ratePpb;
  }

  read(): bigint {
    this.#catchUp();
    return this.#valueAt(this.#now).toNs();
  }

  step(byNs: bigint): void {
    ({ s: this.#valueS, ns: this.#valueNs } = reading.setParts(this.#valueS, this.#valueNs).add(byNs));
  }

  setAdjustment(ppb: number): void {
    this.#catchUp();
    this.#adjustmentPpb = ppb;
    this.#rebase(this.#now);
  }

  /** The true time until it reads `targetNs`, at today's rate. Zero if it already does. */
  trueNsUntil(targetNs: bigint): bigint {
    const aheadNs = targetNs - this.read();
    if (aheadNs <= 0n) return 0n;
    const rate = this.#ratePpb / 1e9;
    const savedNs = (toNumber(aheadNs) * rate + remainder.ns + ROUNDING_NS) / (1 + rate);
    const trueNs = aheadNs - BigInt(Math.floor(savedNs));
    return trueNs > 0n ? trueNs : 1n;
  }

  #catchUp(): void {
    if (this.#now.s < this.#steadyUntilS) return;
    this.oscillator.catchUp();
    this.#steadyUntilS = this.oscillator.steadyUntilS;
  }

  #rebase(at: Time): void {
    ({ s: this.#valueS, ns: this.#valueNs } = this.#valueAt(at));
    this.#fractionNs = remainder.ns;
    ({ s: this.#sinceS, ns: this.#sinceNs } = at);
    const errorPpb = this.oscillator.frequencyPpb;
    this.#ratePpb = errorPpb + this.#adjustmentPpb + (errorPpb * this.#adjustmentPpb) / 1e9;
  }

  #valueAt(at: Time): Instant {
    const s = at.s - this.#sinceS;
    const ns = at.ns - this.#sinceNs;
    const value = reading.setParts(this.#valueS + s, this.#valueNs).add(ns);
    let driftNs = ((s * 1e9 + ns) * this.#ratePpb) / 1e9;
    if (Math.abs(driftNs) >= FLOAT_DRIFT_LIMIT_NS) {
      const elapsedNs = BigInt(s) * NS_PER_S + BigInt(ns);
      const scaled = elapsedNs * BigInt(Math.round(this.#ratePpb * RATE_SCALE));
      value.add(scaled / DRIFT_DIVISOR);
      driftNs = Number(scaled % DRIFT_DIVISOR) / Number(DRIFT_DIVISOR);
    }
    driftNs += this.#fractionNs;
    const wholeNs = Math.floor(driftNs + ROUNDING_NS);
    remainder.ns = driftNs - wholeNs;
    return value.add(wholeNs);
  }
}
