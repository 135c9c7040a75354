import type { Role } from './config.js';
import type { LocalClock } from './io.js';
import type { PortState } from './port/states.js';
import type { ServoState } from './servo.js';

export const newCounters = (): Counters => ({
  sent: 0,
  received: 0,
  malformed: 0,
  sendErrors: 0,
  missingTxStamps: 0,
  missingRxStamps: 0,
  announceTimeouts: 0,
  steps: 0,
});

export interface Counters {
  sent: number;
  /** Well-formed messages, of any domain. */
  received: number;
  malformed: number;
  sendErrors: number;
  missingTxStamps: number;
  missingRxStamps: number;
  /** How often the best master on a port fell silent. */
  announceTimeouts: number;
  steps: number;
}

export interface PortStatus {
  readonly interface: string;
  readonly identity: string;
  readonly state: PortState;
}

/** What the daemon believes, as plain JSON. `null` is not known yet, or does not apply. */
export interface PtpStatus {
  readonly role: Role;
  /** The id of the clock that it serves or steers, such as `client.eth0`. */
  readonly clock: string;
  readonly timestamping: LocalClock['timestamping'];
  readonly identity: string;
  readonly domain: number;
  readonly ports: readonly PortStatus[];
  /** The grandmaster's identity: its own while it serves. */
  readonly bestMaster: string | null;
  readonly stepsRemoved: number | null;
  readonly servo: ServoState;
  /** Its clock less the master's, as last measured. */
  readonly offsetNs: number | null;
  readonly pathDelayNs: number | null;
  /** The adjustment that it has applied. Positive is faster. */
  readonly frequencyPpb: number;
  readonly counters: Readonly<Counters>;
}
