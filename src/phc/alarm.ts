import type { SystemClock, SystemClockId } from './system-clock.js';
import type { Cancel } from '../sim/signal.js';
import type { Scheduled } from '../sim/timeline.js';

/** A deadline on one of a host's clocks. It follows the clock through steps and changes of rate. */
export class Alarm {
  #clockId: SystemClockId = 'MONOTONIC';
  #atNs: bigint | undefined;
  #event: Scheduled | undefined;
  #unsubscribe: Cancel | undefined;

  constructor(
    private readonly clock: SystemClock,
    private readonly onDue: () => void,
  ) {}

  set(clockId: SystemClockId, atNs: bigint): void {
    this.#clockId = clockId;
    this.#atNs = atNs;
    this.#unsubscribe ??= this.clock.changed.on(this.#schedule, this);
    this.#schedule();
  }

  /** A timeout, on CLOCK_MONOTONIC. */
  setIn(ns: bigint): void {
    this.set('MONOTONIC', this.clock.read('MONOTONIC') + ns);
  }

  /** Stops it for now; cheaper than `dispose` for an alarm that will be set again. */
  clear(): void {
    this.#atNs = undefined;
    this.#event?.cancel();
  }

  dispose(): void {
    this.clear();
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  #schedule(): void {
    this.#event?.cancel();
    if (this.#atNs === undefined) return;
    const inNs = this.clock.trueNsUntil(this.#clockId, this.#atNs);
    this.#event = this.clock.oscillator.timeline.call(inNs, this, this.#check, undefined);
  }

  #check(): void {
    // Wander may have slowed the clock since the estimate.
    if (this.#atNs !== undefined && this.clock.read(this.#clockId) < this.#atNs) return this.#schedule();
    this.#atNs = undefined;
    this.onDue();
  }
}
