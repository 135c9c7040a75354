import { NS_PER_S } from './units.js';

const wide = new BigInt64Array(1);
const halves = new Int32Array(wide.buffer);
const [LOW, HIGH] = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? [0, 1] : [1, 0];

/** `Number(ns)`, without its call into the runtime. */
export function toNumber(ns: bigint): number {
  wide[0] = ns;
  return wide[0] === ns ? (halves[HIGH] as number) * 2 ** 32 + ((halves[LOW] as number) >>> 0) : Number(ns);
}

/** Whole seconds, and nanoseconds from 0 to 999,999,999. */
export interface Time {
  readonly s: number;
  readonly ns: number;
}

/**
 * An exact time that changes in place, for state that every packet updates. A bigint there would be a new object each
 * time, which the collector then has to move.
 */
export class Instant implements Time {
  s = 0;
  ns = 0;

  set({ s, ns }: Time): this {
    return this.setParts(s, ns);
  }

  setParts(s: number, ns: number): this {
    this.s = s;
    this.ns = ns;
    return this;
  }

  /** A number must be whole. */
  add(byNs: bigint | number): this {
    const by = typeof byNs === 'number' ? byNs : toNumber(byNs);
    if (Math.abs(by) < 2 ** 52) {
      const ns = this.ns + by;
      if (ns >= 0 && ns < 1e9) this.ns = ns | 0;
      else {
        const carry = Math.floor(ns / 1e9);
        this.s += carry | 0;
        this.ns = (ns - carry * 1e9) | 0;
      }
      return this;
    }
    this.s += Number(BigInt(byNs) / NS_PER_S);
    return this.add(BigInt(byNs) % NS_PER_S);
  }

  /** Exact up to 104 days, and always of the right sign. */
  nsSince({ s, ns }: Time): number {
    return (this.s - s) * 1e9 + (this.ns - ns);
  }

  toNs(): bigint {
    return BigInt(this.s) * NS_PER_S + BigInt(this.ns);
  }
}
