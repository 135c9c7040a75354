import type { ErrorListener } from './sampler.js';

const BATCH = 32;
const FIELDS = 3;

/**
 * Holds each clock's readings back and hands them on in batches. With thousands of clocks, what a listener keeps would
 * otherwise have left the processor's cache before each reading.
 */
export class ReadingBatches {
  readonly #readings: Float64Array;
  readonly #counts: Uint8Array;

  /** One listener for each clock. */
  constructor(private readonly listeners: readonly ErrorListener[]) {
    this.#readings = new Float64Array(listeners.length * BATCH * FIELDS);
    this.#counts = new Uint8Array(listeners.length);
  }

  add(clock: number, atNs: number, errorNs: number, isSample: boolean): void {
    const count = this.#counts[clock] as number;
    const at = (clock * BATCH + count) * FIELDS;
    this.#readings[at] = atNs;
    this.#readings[at + 1] = errorNs;
    this.#readings[at + 2] = Number(isSample);
    this.#counts[clock] = count + 1;
    if (count + 1 === BATCH) this.#handOn(clock);
  }

  flush(): void {
    for (const clock of this.listeners.keys()) this.#handOn(clock);
  }

  #handOn(clock: number): void {
    const readings = this.#readings;
    const listener = this.listeners[clock] as ErrorListener;
    const start = clock * BATCH * FIELDS;
    const end = start + (this.#counts[clock] as number) * FIELDS;
    this.#counts[clock] = 0;
    for (let at = start; at < end; at += FIELDS)
      listener(readings[at] as number, readings[at + 1] as number, readings[at + 2] === 1);
  }
}
