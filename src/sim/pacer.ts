import type { Timeline } from './timeline.js';

/** The longest that the pacer holds Node's event loop. */
const SLICE_NS = 10_000_000n;
/** Node's timers count milliseconds; an event nearer than this is awaited by yielding instead. */
const SPIN_NS = 250_000;
const LONGEST_SLEEP_MS = 60_000;

/**
 * Chooses when a timeline's events run: in step with the wall clock, as fast as possible, or on request.
 * It has no say in what time they see.
 */
export class Pacer {
  readonly #timeline: Timeline;
  readonly #wallNs: () => bigint;
  #speed = 0;
  #anchor = { wallNs: 0n, trueNs: 0n };
  /** Requests to run ahead, each starting where the one before it ends. */
  #advances: { untilNs: bigint; done: () => void }[] = [];
  #cancelSleep: (() => void) | undefined;
  #wakesSoon = false;
  #running = false;

  /** Starts paused. */
  constructor(timeline: Timeline, wallNs: () => bigint = () => process.hrtime.bigint()) {
    this.#timeline = timeline;
    this.#wallNs = wallNs;
    timeline.onSooner = () => {
      if (!this.#running && (this.#speed > 0 || timeline.nextAtNs === timeline.nowNs)) this.#wakeSoon();
    };
  }

  /** Emulated seconds per wall-clock second; 0 is paused, which runs only what is due at this very instant. */
  get speed(): number {
    return this.#speed;
  }

  /** How long the oldest due event has waited, in emulated time. */
  get lagNs(): bigint {
    const nextNs = this.#timeline.nextAtNs;
    const lagNs = nextNs === undefined || this.#speed === 0 ? 0n : this.#targetNs() - nextNs;
    return lagNs > 0n ? lagNs : 0n;
  }

  setSpeed(speed: number): void {
    if (!(speed >= 0 && Number.isFinite(speed)))
      throw new RangeError(`speed must be 0 or more, not ${speed}`);
    this.sync();
    this.#speed = speed;
    this.#reanchor();
    this.#sleep();
  }

  /** Runs `durationNs` of emulated time as fast as possible, then goes on at the present speed. */
  advance(durationNs: bigint): Promise<void> {
    const fromNs = this.#advances.at(-1)?.untilNs ?? this.#timeline.nowNs;
    return new Promise((done) => {
      this.#advances.push({ untilNs: fromNs + durationNs, done });
      this.#wakeSoon();
    });
  }

  /** Brings the timeline up to the wall clock. A door calls this before each call from outside. */
  sync(): void {
    if (this.#advances.length === 0 && !this.#running) this.#run(this.#targetNs());
  }

  stop(): void {
    this.#speed = 0;
    this.#timeline.onSooner = undefined;
    this.#cancelSleep?.();
    for (const { done } of this.#advances.splice(0)) done();
  }

  #targetNs(): bigint {
    if (this.#speed === 0) return this.#timeline.nowNs;
    const elapsedNs = this.#wallNs() - this.#anchor.wallNs;
    return (
      this.#anchor.trueNs +
      (this.#speed === 1 ? elapsedNs : BigInt(Math.floor(Number(elapsedNs) * this.#speed)))
    );
  }

  #reanchor(): void {
    this.#anchor = { wallNs: this.#wallNs(), trueNs: this.#timeline.nowNs };
  }

  /** Returns whether it got there within one slice. */
  #run(untilNs: bigint): boolean {
    const deadlineNs = this.#wallNs() + SLICE_NS;
    this.#running = true;
    try {
      for (let events = 1; this.#timeline.step(untilNs); events++) {
        if (events % 64 === 0 && this.#wallNs() > deadlineNs) return false;
      }
      return true;
    } finally {
      this.#running = false;
    }
  }

  readonly #wake = (): void => {
    const advance = this.#advances[0];
    if (!advance) {
      this.sync();
    } else if (this.#run(advance.untilNs)) {
      this.#advances.shift();
      this.#reanchor();
      advance.done();
    }
    this.#sleep();
  };

  #wakeSoon(): void {
    if (this.#wakesSoon) return;
    this.#cancelSleep?.();
    this.#wakesSoon = true;
    const immediate = setImmediate(this.#wake);
    this.#cancelSleep = () => clearImmediate(immediate);
  }

  #sleep(): void {
    this.#cancelSleep?.();
    this.#cancelSleep = undefined;
    this.#wakesSoon = false;
    if (this.#advances.length > 0) return this.#wakeSoon();
    const nextNs = this.#timeline.nextAtNs;
    if (nextNs === this.#timeline.nowNs) return this.#wakeSoon();
    if (this.#speed === 0 || nextNs === undefined) return;
    const sleepNs = Number(nextNs - this.#targetNs()) / this.#speed;
    if (sleepNs < SPIN_NS) return this.#wakeSoon();
    const timer = setTimeout(this.#wake, Math.min(Math.ceil(sleepNs / 1e6), LONGEST_SLEEP_MS));
    this.#cancelSleep = () => clearTimeout(timer);
  }
}
