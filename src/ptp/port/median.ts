const WINDOW = 9;

/** The median of the last nine values. */
export class MovingMedian {
  value: number | undefined;
  readonly #values: number[] = [];
  #count = 0;

  /** So few values are ranked sooner by counting than by a sort. */
  add(value: number): void {
    const values = this.#values;
    values[this.#count++ % WINDOW] = value;
    let median = Infinity;
    for (const candidate of values) {
      if (candidate >= median) continue;
      let atMost = 0;
      for (const other of values) if (other <= candidate) atMost++;
      if (2 * atMost >= values.length) median = candidate;
    }
    this.value = median;
  }

  reset(): void {
    this.value = undefined;
    this.#values.length = this.#count = 0;
  }
}
