import type { Signal } from '../sim/signal.js';
import type { Oscillator, OscillatorSpec } from './oscillator.js';
import type { Timex, TimexResult } from './timex.js';

export interface ClockSpec extends OscillatorSpec {
  /** The error at time zero. */
  readonly offsetNs: bigint;
  /** A system clock's TAI offset at boot. */
  readonly taiOffsetS?: number;
}

/** A PHC or a system clock: what programs steer, and whose true error the lab knows. */
export interface Clock {
  /** `client` for a system clock, `client.eth0` for a PHC. */
  readonly id: string;
  readonly oscillator: Oscillator;
  /** The reading less true UTC (system clock) or true TAI (PHC). */
  readonly errorNs: bigint;
  /** The true frequency error, adjustment included. */
  readonly frequencyPpb: number;
  /** Fires after a step, with its size, and after a change of rate other than wander, with zero. */
  readonly adjusted: Signal<bigint>;
  /** How many system calls have changed its time or its rate. */
  readonly corrections: number;
  read(): bigint;
  /** Moves the clock with none of the checks of a system call. */
  step(byNs: bigint): void;
  settime(ns: bigint): void;
  adjtime(request: Timex): TimexResult;
}
