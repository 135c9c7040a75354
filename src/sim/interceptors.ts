import type { Cancel } from './signal.js';

/** Calls `next` once to pass a value on, later to delay it, twice to duplicate it, or never to drop it. */
export type Interceptor<T> = (value: T, next: (value: T) => void) => void;

/** A point on a data path that faults can wrap, so that they stay out of the device's logic. */
export class Interceptors<T> {
  readonly #sink: (value: T) => void;
  #chain: Interceptor<T>[] = [];
  /** Sends a value through the interceptors, oldest first, and on to the sink. */
  pass: (value: T) => void;

  constructor(sink: (value: T) => void) {
    this.#sink = sink;
    this.pass = sink;
  }

  add(interceptor: Interceptor<T>): Cancel {
    this.#compose([...this.#chain, interceptor]);
    return () => this.#compose(this.#chain.filter((other) => other !== interceptor));
  }

  #compose(chain: Interceptor<T>[]): void {
    this.#chain = chain;
    this.pass = chain.reduceRight<(value: T) => void>(
      (next, interceptor) => (value: T) => interceptor(value, next),
      this.#sink,
    );
  }
}
