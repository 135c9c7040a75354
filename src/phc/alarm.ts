import type { SystemClock, SystemClockId } from './system-clock.js';
import type { Cancel } from '../sim/signal.js';
import type { Scheduled } from '../sim/timeline.js';

/** A deadline on one of a host's clocks. It follows the clock through steps and changes of rate. */
export class Alarm {
  #deadline: { clockId: SystemClockId; atNs: bigint } | undefined;
  #event: Scheduled | undefined;
  #unsubscribe: Cancel | undefined;

  constructor(
    private readonly clock: SystemClock,
    private readonly onDue: () => void,
  ) {}

  set(clockId: SystemClockId, atNs: bigint): void {
    this.#deadline = { clockId, atNs };
    this.#unsubscribe ??= this.clock.changed.on(this.#schedule);
    this.#schedule();
  }

  /** Stops it for now; cheaper than `dispose` for an alarm that will be set again. */
  clear(): void {
    this.#deadline = undefined;
    this.#event?.cancel();
  }

  dispose(): void {
    this.clear();
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  readonly #schedule = (): void => {
    this.#event?.cancel();
    if (!this.#deadline) return;
    const inNs = this.clock.trueNsUntil(this.#deadline.clockId, this.#deadline.atNs);
    this.#event = this.clock.oscillator.timeline.after(inNs, this.#check);
  };

  readonly #check = (): void => {
    // Wander may have slowed the clock since the estimate.
    if (this.#deadline && this.clock.read(this.#deadline.clockId) < this.#deadline.atNs)
      return this.#schedule();
    this.#deadline = undefined;
    this.onDue();
  };
}
