const WINDOW = 9;

/** The median of the last nine values. */
export class MovingMedian {
  readonly #values: number[] = [];
  #count = 0;
  #median = 0;

  get value(): number | undefined {
    return this.#count === 0 ? undefined : this.#median;
  }

  /** So few values are ranked sooner by counting than by a sort. */
  add(value: number): void {
    const values = this.#values;
    values[this.#count++ % WINDOW] = value;
    let median = Infinity;
    for (let at = 0; at < values.length; at++) {
      const candidate = values[at] as number;
      if (candidate >= median) continue;
      let atMost = 0;
      for (let other = 0; other < values.length; other++)
        if ((values[other] as number) <= candidate) atMost++;
      if (2 * atMost >= values.length) median = candidate;
    }
    this.#median = median;
  }

  reset(): void {
    this.#values.length = this.#count = 0;
  }
}
