const wide = new BigInt64Array(1);
const halves = new Int32Array(wide.buffer);

/**
 * Holds a clock reading that each packet replaces. A bigint in a long-lived object is a new object each time, which the
 * collector has to track and then move.
 */
export class NsCell {
  #fits = false;
  #first = 0;
  #second = 0;
  /** What does not fit in 64 bits. */
  #other: bigint | undefined;

  get ns(): bigint | undefined {
    if (!this.#fits) return this.#other;
    halves[0] = this.#first;
    halves[1] = this.#second;
    return wide[0];
  }

  set ns(ns: bigint | undefined) {
    wide[0] = ns ?? 0n;
    this.#fits = ns !== undefined && wide[0] === ns;
    this.#first = halves[0] as number;
    this.#second = halves[1] as number;
    this.#other = this.#fits ? undefined : ns;
  }
}
