/** A first-in, first-out queue whose `shift` takes constant time at any length. */
export class Queue<T extends object> {
  /** Most queues hold one item at a time, and so never reach for the array. */
  #first: T | undefined;
  #rest: (T | undefined)[] | undefined;
  #head = 0;
  #tail = 0;

  get length(): number {
    return this.#first === undefined ? 0 : 1 + this.#tail - this.#head;
  }

  push(item: T): void {
    if (this.#first === undefined) this.#first = item;
    else (this.#rest ??= [])[this.#tail++] = item;
  }

  peek(): T | undefined {
    return this.#first;
  }

  shift(): T | undefined {
    const item = this.#first;
    this.#first = this.#head < this.#tail ? this.#shiftRest(this.#rest as (T | undefined)[]) : undefined;
    return item;
  }

  toArray(): T[] {
    if (this.#first === undefined) return [];
    return [this.#first, ...((this.#rest?.slice(this.#head, this.#tail) ?? []) as T[])];
  }

  /** Empties the queue and returns what it held. */
  drain(): T[] {
    const items = this.toArray();
    this.#first = this.#rest = undefined;
    this.#head = this.#tail = 0;
    return items;
  }

  #shiftRest(rest: (T | undefined)[]): T | undefined {
    const item = rest[this.#head];
    rest[this.#head++] = undefined;
    if (this.#head === this.#tail) {
      this.#head = this.#tail = 0;
    } else if (this.#head > 1024 && 2 * this.#head > this.#tail) {
      this.#rest = rest.slice(this.#head, this.#tail);
      this.#tail -= this.#head;
      this.#head = 0;
    }
    return item;
  }
}
