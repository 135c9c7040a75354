import type { Cancel } from './signal.js';
import type { Timeline } from './timeline.js';

/** The longest that the pacer holds Node's event loop. */
const SLICE_NS = 10_000_000n;
/** Node's timers count milliseconds; an event nearer than this is awaited by yielding instead. */
const SPIN_NS = 250_000;
const LONGEST_SLEEP_MS = 60_000;
/** How far time goes on under a hold. */
const HOLD_SLACK_NS = 1_000_000n;
/** How far behind the wall clock a hold may leave the timeline, in real time. */
const LONGEST_HOLD_NS = 200e6;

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
  /** Oldest first. */
  readonly #holds = new Set<{ readonly untilNs: bigint }>();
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
    this.#holds.clear();
    this.#speed = speed;
    this.#reanchor();
    this.#sleep();
  }

  /** Runs `durationNs` of emulated time as fast as possible, then goes on at the present speed. */
  advance(durationNs: bigint): Promise<void> {
    const fromNs = this.#advances.at(-1)?.untilNs ?? this.#timeline.nowNs;
    this.#holds.clear();
    return new Promise((done) => {
      this.#advances.push({ untilNs: fromNs + durationNs, done });
      this.#wakeSoon();
    });
  }

  /**
   * Keeps time from following the wall clock by more than a millisecond, for a bounded while; then it catches up.
   * It is for a program that should be running, and may be waiting for a CPU.
   */
  hold(): Cancel {
    const hold = { untilNs: this.#timeline.nowNs + HOLD_SLACK_NS };
    if (this.#speed > 0 && this.#advances.length === 0) this.#holds.add(hold);
    return () => {
      if (this.#holds.delete(hold) && this.#timeline.nowNs >= hold.untilNs) this.#wakeSoon();
    };
  }

  /** Brings the timeline up to the wall clock. A door calls this before each call from outside. */
  sync(): void {
    if (this.#advances.length === 0 && !this.#running) this.#run(this.#targetNs());
  }

  stop(): void {
    this.#speed = 0;
    this.#holds.clear();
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

  /** Where the oldest hold stops time on its way to `targetNs`. One that has lasted too long is dropped. */
  #heldAtNs(targetNs: bigint): bigint {
    if (this.#holds.size === 0) return targetNs;
    for (const hold of this.#holds) {
      if (hold.untilNs >= targetNs) break;
      if (Number(targetNs - hold.untilNs) < LONGEST_HOLD_NS * this.#speed) return hold.untilNs;
      this.#holds.delete(hold);
    }
    return targetNs;
  }

  #reanchor(): void {
    this.#anchor = { wallNs: this.#wallNs(), trueNs: this.#timeline.nowNs };
  }

  /** Returns whether it got there within one slice. */
  #run(untilNs: bigint): boolean {
    const deadlineNs = this.#wallNs() + SLICE_NS;
    this.#running = true;
    try {
      for (let events = 1; this.#timeline.step(this.#heldAtNs(untilNs)); events++) {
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
    const [hold] = this.#holds;
    const held = hold && hold.untilNs <= this.#timeline.nowNs;
    const sleepNs =
      Number((held ? hold.untilNs : nextNs) - this.#targetNs()) / this.#speed + (held ? LONGEST_HOLD_NS : 0);
    if (sleepNs < SPIN_NS) return this.#wakeSoon();
    const timer = setTimeout(this.#wake, Math.min(Math.ceil(sleepNs / 1e6), LONGEST_SLEEP_MS));
    this.#cancelSleep = () => clearTimeout(timer);
  }
}
