import { NS_PER_S } from '../sim/units.js';
import type { Leap, LocalClock } from './io.js';
import { PiServo } from './servo.js';

const DAY_NS = 86_400n * NS_PER_S;
/** This near to a leap second, a reading of UTC may be from before it or after. */
const LEAP_GUARD_NS = 2n * NS_PER_S;

/** A local clock with its servo, and the way from its readings to the domain's timescale. */
export class SteeredClock {
  #shiftNs = 0n;
  #rearmAtNs: bigint | undefined;
  #pending: { midnightNs: bigint; offsetAfterS: number } | undefined;
  readonly servo: PiServo;
  /** Whether its servo has ever locked. */
  calibrated = false;
  #utc: { offsetS: number; leap: Leap } | undefined;

  constructor(readonly local: LocalClock) {
    this.servo = new PiServo(local);
  }

  /** Returns whether it stepped the clock. */
  sample(offsetNs: number, atNs: bigint, timeConstantS: number): boolean {
    const stepped = this.servo.sample(offsetNs, atNs, timeConstantS);
    this.calibrated ||= this.servo.state === 'locked';
    // A step makes Linux forget a leap second until the flag has been off for a second. It may be another day, too.
    if (stepped && this.#pending && this.#utc) {
      this.#apply(this.#utc.offsetS, 0);
      this.#rearmAtNs = this.local.read() + LEAP_GUARD_NS;
    }
    return stepped;
  }

  /** Says how far the domain's time is ahead of UTC. A leap second that is under way is left to finish. */
  setUtc(offsetS: number, leap: Leap): void {
    if (!this.local.keepsUtc || (offsetS === this.#utc?.offsetS && leap === this.#utc.leap)) return;
    this.#utc = { offsetS, leap };
    if (this.toDomain(this.local.read()) !== undefined) this.#apply(offsetS, leap);
  }

  /** Undefined around a leap second. */
  toDomain(readingNs: bigint): bigint | undefined {
    if (this.#rearmAtNs !== undefined && readingNs > this.#rearmAtNs && this.#utc)
      this.#apply(this.#utc.offsetS, this.#utc.leap);
    const pending = this.#pending;
    if (pending && readingNs > pending.midnightNs - LEAP_GUARD_NS) {
      if (readingNs < pending.midnightNs + LEAP_GUARD_NS) return undefined;
      // The new offset may be some Announces away yet.
      this.#apply(this.#utc?.leap === 0 ? this.#utc.offsetS : pending.offsetAfterS, 0);
    }
    return this.#shiftNs === 0n ? readingNs : readingNs + this.#shiftNs;
  }

  #apply(offsetS: number, leap: Leap): void {
    const midnightNs = (this.local.read() / DAY_NS + 1n) * DAY_NS;
    this.#rearmAtNs = undefined;
    this.#shiftNs = BigInt(offsetS) * NS_PER_S;
    this.#pending = leap === 0 ? undefined : { midnightNs, offsetAfterS: offsetS + leap };
    this.local.setUtc(offsetS, leap);
  }
}
