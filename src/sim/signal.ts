/** Undoes a subscription or a pending wait. Safe to call twice. */
export type Cancel = () => void;

/** One typed event. A listener added while it fires hears only later events, and one removed hears no more. */
export class Signal<T = void> {
  /** Removed listeners leave a gap until half are gaps, so that adding and removing take constant time. */
  #slots: { listener: ((value: T) => void) | undefined }[] = [];
  #listeners = 0;
  /** The listener, if it never had company. Most signals have one, and a flood is bound by memory reads. */
  #only: ((value: T) => void) | undefined;

  /** Lets a hot path skip building a value that nobody wants. */
  get active(): boolean {
    return this.#listeners > 0;
  }

  on(listener: (value: T) => void): Cancel {
    const slot: { listener: typeof listener | undefined } = { listener };
    this.#slots.push(slot);
    this.#only = this.#listeners++ === 0 ? listener : undefined;
    return () => {
      if (!slot.listener) return;
      slot.listener = this.#only = undefined;
      if (2 * --this.#listeners < this.#slots.length)
        this.#slots = this.#slots.filter((other) => other.listener);
    };
  }

  emit(value: T): void {
    if (this.#listeners === 0) return;
    if (this.#only) return this.#only(value);
    const slots = this.#slots;
    for (let at = 0, { length } = slots; at < length; at++) slots[at]?.listener?.(value);
  }
}
