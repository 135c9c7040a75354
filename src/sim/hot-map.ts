/**
 * A map for lookups that each packet makes. Its own fields hold its last two answers, or all that it has if that is no
 * more: with a thousand hosts, every step into a hash table is a wait for memory.
 */
export class HotMap<Key extends string | number | object, Value> {
  #size = 0;
  #key: Key | undefined;
  #value: Value | undefined;
  #olderKey: Key | undefined;
  #olderValue: Value | undefined;
  #all: Map<Key, Value> | undefined;

  get size(): number {
    return this.#size;
  }

  get(key: Key): Value | undefined {
    if (key === this.#key) return this.#value;
    if (key === this.#olderKey) return this.#olderValue;
    if (this.#size <= 2) return undefined;
    this.#olderKey = this.#key;
    this.#olderValue = this.#value;
    this.#key = key;
    return (this.#value = this.#all?.get(key));
  }

  has(key: Key): boolean {
    return this.get(key) !== undefined;
  }

  values(): Iterable<Value> {
    return this.#all?.values() ?? [];
  }

  set(key: Key, value: Value): void {
    (this.#all ??= new Map()).set(key, value);
    this.#changed();
  }

  delete(key: Key): void {
    this.#all?.delete(key);
    this.#changed();
  }

  clear(): void {
    this.#all = undefined;
    this.#changed();
  }

  #changed(): void {
    this.#size = this.#all?.size ?? 0;
    const [first, second] = this.#size <= 2 ? (this.#all ?? []) : [];
    [this.#key, this.#value] = first ?? [];
    [this.#olderKey, this.#olderValue] = second ?? [];
  }
}
