const WINDOW = 9;

/** The median of the last nine values. */
export class MovingMedian {
  value: number | undefined;
  readonly #values = new Float64Array(WINDOW);
  readonly #sorted = new Float64Array(WINDOW);
  #count = 0;

  add(value: number): void {
    if (this.#count === 0) this.#values.fill(Infinity);
    this.#values[this.#count++ % WINDOW] = value;
    this.#sorted.set(this.#values);
    this.value = this.#sorted.sort()[(Math.min(this.#count, WINDOW) - 1) >> 1];
  }

  reset(): void {
    this.value = undefined;
    this.#count = 0;
  }
}
