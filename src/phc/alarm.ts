import { NsCell } from '../sim/ns-cell.js';
import type { Cancel } from '../sim/signal.js';
import type { Scheduled } from '../sim/timeline.js';
import type { SystemClock, SystemClockId } from './system-clock.js';

/** A deadline on one of a host's clocks. It follows the clock through steps and changes of rate. */
export class Alarm<Self = unknown> {
  #clockId: SystemClockId = 'MONOTONIC';
  readonly #at = new NsCell();
  #event: Scheduled | undefined;
  #unsubscribe: Cancel | undefined;

  /** With `self`, `onDue` is a method of it. */
  constructor(
    private readonly clock: SystemClock,
    private readonly onDue: (this: Self) => void,
    private readonly self?: Self,
  ) {}

  set(clockId: SystemClockId, atNs: bigint): void {
    this.#clockId = clockId;
    this.#at.ns = atNs;
    this.#unsubscribe ??= this.clock.changed.on(this.#schedule, this);
    this.#schedule();
  }

  /** A timeout, on CLOCK_MONOTONIC. */
  setIn(ns: bigint): void {
    this.set('MONOTONIC', this.clock.read('MONOTONIC') + ns);
  }

  /** Stops it for now; cheaper than `dispose` for an alarm that will be set again. */
  clear(): void {
    this.#at.ns = undefined;
    this.#event?.cancel();
  }

  dispose(): void {
    this.clear();
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  #schedule(): void {
    this.#event?.cancel();
    const atNs = this.#at.ns;
    if (atNs === undefined) return;
    const inNs = this.clock.trueNsUntil(this.#clockId, atNs);
    this.#event = this.clock.timeline.call(inNs, this, this.#check, undefined);
  }

  #check(): void {
    // Wander may have slowed the clock since the estimate.
    const atNs = this.#at.ns;
    if (atNs !== undefined && this.clock.read(this.#clockId) < atNs) return this.#schedule();
    this.#at.ns = undefined;
    this.onDue.call(this.self as Self);
  }
}
