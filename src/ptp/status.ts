import type { PortConfig, Role } from './config.js';
import type { Leap, LocalClock } from './io.js';
import type { HoldoverState } from './own-time.js';
import type { PresetName } from './presets.js';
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
  /** The id of the clock that stamps its messages. */
  readonly clock: string;
  readonly transport: PortConfig['transport'];
  readonly delayMechanism: PortConfig['delayMechanism'];
  readonly peerDelayNs: number | null;
  /** Under gPTP, whether the neighbour answers and is near enough. */
  readonly asCapable: boolean | null;
  /** How many streams of Announce and Sync it has granted. */
  readonly unicastGrants: number;
}

/** What the daemon believes, as plain JSON. `null` is not known yet, or does not apply. */
export interface PtpStatus {
  readonly role: Role;
  readonly preset: PresetName;
  /** The id of the clock that it serves or steers, such as `client.eth0`. */
  readonly clock: string;
  readonly timestamping: LocalClock['timestamping'];
  readonly identity: string;
  readonly domain: number;
  readonly ports: readonly PortStatus[];
  /** The grandmaster's identity: its own while it serves. */
  readonly bestMaster: string | null;
  readonly stepsRemoved: number | null;
  /** The identity of the port that it follows. */
  readonly parent: string | null;
  /** Its own, which holdover changes. */
  readonly clockClass: number;
  readonly bestMasterClass: number | null;
  readonly holdover: HoldoverState;
  /** TAI less UTC, and the leap second that is due, as it has been told. */
  readonly utcOffsetS: number;
  readonly leap: Leap;
  readonly servo: ServoState;
  /** Its clock less the master's, as last measured. */
  readonly offsetNs: number | null;
  readonly pathDelayNs: number | null;
  /** The adjustment that it has applied. Positive is faster. */
  readonly frequencyPpb: number;
  readonly counters: Readonly<Counters>;
}
