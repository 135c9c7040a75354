import type { Clock } from '../phc/clock.js';
import { Instant, type Time } from '../sim/instant.js';
import type { Caller } from './file.js';

/** A program that leaves a clock alone for longer than this has handed it over. */
const HAND_OVER_NS = 20e9;

/** Notices programs that take turns at correcting one clock. */
export class Contention {
  /** `Clock.corrections` after the last one. */
  #corrections = 0;
  #last: Caller | undefined;
  readonly #lastAt = new Instant();
  /** When each other program last corrected it. */
  readonly #othersAt = new WeakMap<Caller, Time>();

  constructor(readonly clock: Clock) {}

  /** Notes a call that may have corrected the clock. Returns the program that did so since the caller's last one. */
  rivalOf(caller: Caller, now: Time): Caller | undefined {
    const { corrections } = this.clock;
    // Daemons write back the frequency that they found, also to a clock that they only read.
    if (corrections === this.#corrections) return undefined;
    const last = this.#last;
    if (last && last !== caller) this.#othersAt.set(last, new Instant().set(this.#lastAt));
    this.#corrections = corrections;
    this.#last = caller;
    this.#lastAt.set(now);
    const ownAt = last === caller ? undefined : this.#othersAt.get(caller);
    return ownAt && this.#lastAt.nsSince(ownAt) <= HAND_OVER_NS ? last : undefined;
  }
}
