/** Undoes a subscription or a pending wait. Safe to call twice. */
export type Cancel = () => void;

/** One typed event. A listener added while it fires hears only later events, and one removed hears no more. */
export class Signal<T = void> {
  /** Removed listeners leave a gap until half are gaps, so that adding and removing take constant time. */
  #slots: { listener: ((value: T) => void) | undefined }[] = [];
  #listeners = 0;

  /** Lets a hot path skip building a value that nobody wants. */
  get active(): boolean {
    return this.#listeners > 0;
  }

  on(listener: (value: T) => void): Cancel {
    const slot: { listener: typeof listener | undefined } = { listener };
    this.#slots.push(slot);
    this.#listeners++;
    return () => {
      if (!slot.listener) return;
      slot.listener = undefined;
      if (2 * --this.#listeners < this.#slots.length)
        this.#slots = this.#slots.filter((other) => other.listener);
    };
  }

  emit(value: T): void {
    const slots = this.#slots;
    for (let at = 0, { length } = slots; at < length; at++) slots[at]?.listener?.(value);
  }
}
