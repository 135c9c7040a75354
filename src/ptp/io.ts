/** All that the protocol logic knows of the world. `system/` implements it on a `Host`. */
import type { PtpMessage } from '../wire/ptp.js';

export interface Timer {
  /** Replaces any earlier deadline. */
  start(afterNs: number): void;
  stop(): void;
}

export interface Scheduler {
  /** Monotonic time, for timeouts only. */
  nowNs(): number;
  timer(onDue: () => void): Timer;
  /** Between 0 and 1. */
  random(): number;
}

/** The clock that stamps messages, and that a client steers. */
export interface LocalClock {
  readonly id: string;
  readonly timestamping: 'hardware' | 'software';
  /** A system clock keeps UTC; a PHC keeps whatever its master serves. */
  readonly keepsUtc: boolean;
  readonly maxFrequencyPpb: number;
  /** The adjustment in force. Positive is faster. */
  readonly frequencyPpb: number;
  setFrequency(ppb: number): void;
  /** Returns false if the clock cannot hold the resulting time. */
  step(byNs: bigint): boolean;
}

export interface Transport {
  sendGeneral(message: PtpMessage): void;
  /** `onStamp` hears this very message's TX stamp, once or never. */
  sendEvent(message: PtpMessage, onStamp: (stampNs: bigint) => void): void;
}

/** What a transport tells its port. */
export interface Receiver {
  receive(message: PtpMessage, stampNs: bigint | undefined): void;
  linkChanged(up: boolean): void;
}
