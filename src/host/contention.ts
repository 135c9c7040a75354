import type { Clock } from '../phc/clock.js';
import { Instant, type Time } from '../sim/instant.js';
import type { Caller } from './file.js';

/** A program that leaves a clock alone for longer than this has handed it over. */
const HAND_OVER_NS = 20e9;

interface Steering {
  readonly clock: Clock;
  /** `Clock.corrections` after the last one. */
  corrections: number;
  last: Caller | undefined;
  readonly lastAt: Instant;
  /** When each other program last corrected it. */
  readonly othersAt: WeakMap<Caller, Time>;
}

/** Notices programs that take turns at correcting one clock. */
export class Contention {
  readonly #clocks = new WeakMap<Clock, Steering>();
  #latest: Steering | undefined;

  /** Notes a call that may have corrected the clock. Returns the program that did so since the caller's last one. */
  rivalOf(caller: Caller, clock: Clock, now: Time): Caller | undefined {
    const steering = this.#latest?.clock === clock ? this.#latest : (this.#latest = this.#steeringOf(clock));
    // Daemons write back the frequency that they found, also to a clock that they only read.
    if (clock.corrections === steering.corrections) return undefined;
    const { last, lastAt, othersAt } = steering;
    if (last && last !== caller) othersAt.set(last, new Instant().set(lastAt));
    steering.corrections = clock.corrections;
    steering.last = caller;
    lastAt.set(now);
    const ownAt = last === caller ? undefined : othersAt.get(caller);
    return ownAt && lastAt.nsSince(ownAt) <= HAND_OVER_NS ? last : undefined;
  }

  #steeringOf(clock: Clock): Steering {
    const steering = this.#clocks.get(clock) ?? {
      clock,
      corrections: 0,
      last: undefined,
      lastAt: new Instant(),
      othersAt: new WeakMap(),
    };
    this.#clocks.set(clock, steering);
    return steering;
  }
}
