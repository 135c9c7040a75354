import { type Negotiation, negotiationTlv } from '../../wire/ptp-tlv.js';
import {
  type AnnounceBody,
  type ClockIdentity,
  type ManagementBody,
  NO_INTERVAL,
  NO_TLVS,
  type PortIdentity,
  PTP_FLAG,
  type PtpBody,
  type PtpMessage,
  type Tlv,
} from '../../wire/ptp.js';
import type { Comparison } from '../bmca.js';
import type { Address, PortConfig, PtpConfig } from '../config.js';
import type { Outgoing, Scheduler, Transmitter } from '../io.js';
import type { Counters } from '../status.js';
import type { SteeredClock } from '../steered-clock.js';
import type { Port } from './port.js';

/** What a clock's ports announce while they serve. */
export interface Announcement {
  readonly body: AnnounceBody;
  readonly flags: number;
  readonly tlvs: readonly Tlv[];
}

/** What a port needs of the clock that it belongs to. */
export interface PortOwner {
  readonly config: PtpConfig;
  readonly identity: ClockIdentity;
  readonly scheduler: Scheduler;
  readonly counters: Counters;
  readonly compare: Comparison;
  readonly stepsRemoved: number;
  readonly transmitter: Transmitter;
  announcement(): Announcement;
  /** False until a clock that should be on a master's time has got there. */
  isFitToServe(clock: SteeredClock): boolean;
  /** What a port hears has changed: choose the states again. */
  decide(): void;
  /** Takes an offset measured at the master's time `atNs`. Returns whether it stepped the clock. */
  synchronize(offsetNs: number, atNs: bigint): boolean;
  manage(message: PtpMessage<ManagementBody>, port: Port, from: Address): void;
}

/** The parts of a message that most leave empty. */
interface Extras {
  readonly flags?: number;
  readonly correctionNs?: number;
  readonly tlvs?: readonly Tlv[];
  readonly to?: Address;
  readonly onStamp?: Outgoing['onStamp'];
}

export const majorSdoIdOf = ({ rules }: PtpConfig): number => (rules.gptp ? 1 : 0);

/** What the parts of one port share. */
export class PortContext {
  readonly majorSdoId: number;
  readonly domain: number;
  /** gPTP's `asCapable`: without it a port only measures its link. */
  capable: boolean;
  readonly #transmitter: Transmitter;
  readonly #interface: string;
  #signalingId = -1;

  constructor(
    readonly owner: PortOwner,
    readonly identity: PortIdentity,
    readonly config: PortConfig,
    readonly clock: SteeredClock,
  ) {
    this.#transmitter = owner.transmitter;
    this.#interface = config.interface;
    this.majorSdoId = majorSdoIdOf(owner.config);
    this.domain = owner.config.domain;
    this.capable = !owner.config.rules.gptp;
  }

  send(body: PtpBody, sequenceId: number, logMessageInterval: number, extras: Extras): void {
    const { flags = 0, correctionNs = 0, tlvs = NO_TLVS, to, onStamp } = extras;
    const message = {
      majorSdoId: this.majorSdoId,
      // Some NICs do not stamp version 2.1, and every peer takes 2.0.
      minorVersion: 0,
      domain: this.domain,
      flags: to === undefined ? flags : flags | PTP_FLAG.UNICAST,
      correctionNs,
      sourcePort: this.identity,
      sequenceId,
      logMessageInterval,
      body,
      tlvs,
    };
    this.relay(message, to, onStamp);
  }

  /** Sends a message as it is. */
  relay(message: PtpMessage, to?: Address, onStamp?: Outgoing['onStamp']): void {
    this.#transmitter.send({ interface: this.#interface, message, to, onStamp });
  }

  negotiate(steps: readonly Negotiation[], targetPort: PortIdentity, to: Address): void {
    if (steps.length === 0) return;
    this.#signalingId = nextSequenceId(this.#signalingId);
    this.send({ type: 'Signaling', targetPort }, this.#signalingId, NO_INTERVAL, {
      to,
      tlvs: steps.map(negotiationTlv),
    });
  }
}

export const nextSequenceId = (sequenceId: number): number => (sequenceId + 1) & 0xffff;

/** Where the answer to a message goes: back to its sender if it came by unicast. */
export const replyAddress = ({ flags }: PtpMessage, from: Address): Address | undefined =>
  flags & PTP_FLAG.UNICAST ? from : undefined;
