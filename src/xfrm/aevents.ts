import { Alarm } from '../phc/alarm.js';
import { NS_PER_MS } from '../sim/units.js';
import type { XfrmContext } from './context.js';
import type { ReplayWindow } from './replay-window.js';
import type { ReplayState } from './types.js';

/** Decides when one SA's replay state is worth an event to a standby. */
export class AeventPacer {
  replayThreshold: number;
  timerThresholdMs: number;
  #reported: ReplayState;
  /** The timer ran out with nothing to say, so the next packet is reported at once. */
  #idle = false;
  #timerRuns = false;
  readonly #timer: Alarm;

  constructor(
    private readonly context: XfrmContext,
    private readonly window: ReplayWindow,
    private readonly report: (cause: 'CR' | 'CE') => void,
  ) {
    this.replayThreshold = context.sysctl.xfrm_aevent_rseqth;
    this.timerThresholdMs = context.sysctl.xfrm_aevent_etime * 100;
    this.#reported = window.state;
    this.#timer = new Alarm(context.clock, () => this.#onTimer());
  }

  /** The state was given by a program, and so is no news. */
  markReported(): void {
    this.#reported = this.window.state;
  }

  packetPassed(): void {
    if (!this.context.events.aevents.active) return;
    const { sequence, outSequence } = this.window.state;
    const threshold = this.replayThreshold || Infinity;
    if (
      sequence - this.#reported.sequence >= threshold ||
      outSequence - this.#reported.outSequence >= threshold
    )
      this.#send('CR');
    else if (this.#idle) this.#send('CE');
  }

  startTimer(): void {
    if (this.timerThresholdMs === 0) return;
    if (!this.#timerRuns) this.#idle = false;
    this.#timerRuns = true;
    this.#timer.setIn(BigInt(this.timerThresholdMs) * NS_PER_MS);
  }

  stop(): void {
    this.#timer.dispose();
  }

  #onTimer(): void {
    this.#timerRuns = false;
    // A state is replaced, never changed, so the same object means no news.
    if (this.context.events.aevents.active && this.window.state !== this.#reported) this.#send('CE');
    else this.#idle = true;
  }

  #send(cause: 'CR' | 'CE'): void {
    this.markReported();
    this.startTimer();
    this.report(cause);
  }
}
