/**
 * A map for lookups that each packet makes. It remembers its last two answers in its own fields: with a thousand hosts,
 * every step into a hash table is a wait for memory.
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
    if (this.#size === 0) return undefined;
    if (key === this.#key) return this.#value;
    if (key === this.#olderKey) return this.#olderValue;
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
    this.#key = this.#value = this.#olderKey = this.#olderValue = undefined;
  }
}
