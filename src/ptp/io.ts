/** All that the protocol logic knows of the world. `system/` implements it on a `Host`. */
import type { UtcParameters } from '../sim/leap-seconds.js';
import type { PtpMessage } from '../wire/ptp.js';
import type { Address } from './config.js';

export interface Timer {
  /** Replaces any earlier deadline. */
  start(afterNs: number): void;
  stop(): void;
}

export interface Scheduler {
  /** Monotonic time, for timeouts only. */
  nowNs(): number;
  /** With `self`, `onDue` is a method of it. */
  timer<Self = undefined>(onDue: (this: Self) => void, self?: Self): Timer;
  /** Between 0 and 1. */
  random(): number;
}

export type Leap = UtcParameters['leap'];

/** The clock that stamps messages, and that a client steers. */
export interface LocalClock {
  readonly id: string;
  readonly timestamping: 'hardware' | 'software';
  /** A system clock keeps UTC; a PHC keeps whatever its master serves. */
  readonly keepsUtc: boolean;
  readonly maxFrequencyPpb: number;
  /** The adjustment in force. Positive is faster. */
  readonly frequencyPpb: number;
  read(): bigint;
  /** For a clock that keeps UTC: TAI less UTC, and what to do at midnight. */
  setUtc(offsetS: number, leap: Leap): void;
  /** Returns false if the clock cannot be steered now. */
  setFrequency(ppb: number): boolean;
  /** Returns false then too, and if the clock cannot hold the resulting time. */
  step(byNs: bigint): boolean;
}

/** A message on its way out. */
export interface Outgoing {
  readonly interface: string;
  readonly message: PtpMessage;
  /** Undefined is the multicast address for its type. */
  readonly to: Address | undefined;
  /** Hears this very message's TX stamp, once or never. A one-step message has none. */
  readonly onStamp: ((stampNs: bigint) => void) | undefined;
  /** Sent in place of the message's own bytes. */
  readonly bytes?: Buffer;
}

export interface Transmitter {
  send(outgoing: Outgoing): void;
}

/** What a transport tells its port. */
export interface Receiver {
  receive(message: PtpMessage, from: Address, stampNs: bigint | undefined): void;
  linkChanged(up: boolean): void;
}
