/** Undoes a subscription or a pending wait. Safe to call twice. */
export type Cancel = () => void;

interface Slot<T> {
  listener: ((value: T) => void) | undefined;
  readonly self: unknown;
}

/** Shared, because most signals never get a listener. */
const NO_SLOTS: never[] = [];

/** One typed event. A listener added while it fires hears only later events, and one removed hears no more. */
export class Signal<T = void> {
  #listeners = 0;
  /** The listener, if it never had company. Most signals have one, and a flood is bound by memory reads. */
  #only: Slot<T>['listener'];
  #onlySelf: unknown;
  /** Removed listeners leave a gap until half are gaps, so that adding and removing take constant time. */
  #slots: Slot<T>[] = NO_SLOTS;

  /** Lets a hot path skip building a value that nobody wants. */
  get active(): boolean {
    return this.#listeners > 0;
  }

  /** With `self`, the listener is a method of it. */
  on<Self = undefined>(listener: (this: Self, value: T) => void, self?: Self): Cancel {
    const slot: Slot<T> = { listener, self };
    if (this.#slots.length === 0) this.#slots = [slot];
    else this.#slots.push(slot);
    const alone = this.#listeners++ === 0;
    this.#only = alone ? listener : undefined;
    this.#onlySelf = alone ? self : undefined;
    return () => {
      if (!slot.listener) return;
      slot.listener = this.#only = this.#onlySelf = undefined;
      if (2 * --this.#listeners < this.#slots.length)
        this.#slots = this.#slots.filter((other) => other.listener);
    };
  }

  emit(value: T): void {
    if (this.#listeners === 0) return;
    if (this.#only) return this.#only.call(this.#onlySelf, value);
    const slots = this.#slots;
    for (let at = 0, { length } = slots; at < length; at++) {
      const { listener, self } = slots[at] as Slot<T>;
      listener?.call(self, value);
    }
  }
}
