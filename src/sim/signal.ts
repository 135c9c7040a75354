/** Undoes a subscription or a pending wait. Safe to call twice. */
export type Cancel = () => void;

/** One typed event. A listener added while it fires hears only later events. */
export class Signal<T = void> {
  #listeners: readonly ((value: T) => void)[] = [];

  /** Lets a hot path skip building a value that nobody wants. */
  get active(): boolean {
    return this.#listeners.length > 0;
  }

  on(listener: (value: T) => void): Cancel {
    this.#listeners = [...this.#listeners, listener];
    return () => {
      this.#listeners = this.#listeners.filter((other) => other !== listener);
    };
  }

  emit(value: T): void {
    for (const listener of this.#listeners) listener(value);
  }
}
