import type { Cancel } from './signal.js';
import { NS_PER_S } from './units.js';

/** TAI less UTC since 2017. */
export const TAI_UTC_OFFSET_S = 37;
const DAY_NS = 86_400n * NS_PER_S;

/** What a GNSS receiver says of UTC. */
export interface UtcParameters {
  /** TAI less UTC. */
  readonly utcOffsetS: number;
  /** The second that this UTC day gains (1) or loses (-1) at its end. */
  readonly leap: -1 | 0 | 1;
}

/** True UTC's offset from TAI. As on Linux, an inserted second shows as 23:59:59 a second time. */
export class LeapSeconds {
  #now: UtcParameters = { utcOffsetS: TAI_UTC_OFFSET_S, leap: 0 };
  #pending: { readonly atTaiNs: bigint; readonly midnightNs: bigint } | undefined;
  #lastMidnightNs = 0n;

  constructor(private readonly taiNs: () => bigint) {}

  get now(): UtcParameters {
    if (this.#pending && this.taiNs() >= this.#pending.atTaiNs) {
      this.#now = { utcOffsetS: this.#now.utcOffsetS + this.#now.leap, leap: 0 };
      this.#lastMidnightNs = this.#pending.midnightNs;
      this.#pending = undefined;
    }
    return this.#now;
  }

  /** Ends this UTC day with a leap second, in place of any announced before. Returns what calls it off. */
  announce(leap: -1 | 1): Cancel {
    const { utcOffsetS } = this.now;
    const offsetNs = BigInt(utcOffsetS) * NS_PER_S;
    const earlyNs = leap < 0 ? NS_PER_S : 0n;
    let midnightNs = ((this.taiNs() - offsetNs + earlyNs) / DAY_NS + 1n) * DAY_NS;
    if (midnightNs === this.#lastMidnightNs) midnightNs += DAY_NS;
    const pending = (this.#pending = { atTaiNs: midnightNs - earlyNs + offsetNs, midnightNs });
    this.#now = { utcOffsetS, leap };
    return () => {
      if (this.now.leap === 0 || this.#pending !== pending) return;
      this.#now = { utcOffsetS, leap: 0 };
      this.#pending = undefined;
    };
  }
}
