import type { Clock } from '../phc/clock.js';
import { NS_PER_S } from '../sim/units.js';
import type { Caller } from './file.js';

/** A program that leaves a clock alone for longer than this has handed it over. */
const HAND_OVER_NS = 20n * NS_PER_S;

interface Steering {
  /** `Clock.corrections` after the last one. */
  corrections: number;
  last: Caller | undefined;
  readonly lastAtNs: WeakMap<Caller, bigint>;
}

/** Notices programs that take turns at correcting one clock. */
export class Contention {
  readonly #clocks = new WeakMap<Clock, Steering>();

  /** Notes a call that may have corrected the clock. Returns the program that did so since the caller's last one. */
  rivalOf(caller: Caller, clock: Clock, nowNs: bigint): Caller | undefined {
    let steering = this.#clocks.get(clock);
    if (!steering)
      this.#clocks.set(clock, (steering = { corrections: 0, last: undefined, lastAtNs: new WeakMap() }));
    // Daemons write back the frequency that they found, also to a clock that they only read.
    if (clock.corrections === steering.corrections) return undefined;
    const { last } = steering;
    const ownAtNs = steering.lastAtNs.get(caller);
    steering.corrections = clock.corrections;
    steering.last = caller;
    steering.lastAtNs.set(caller, nowNs);
    return last !== caller && ownAtNs !== undefined && nowNs - ownAtNs <= HAND_OVER_NS ? last : undefined;
  }
}
