import {
  type AnnounceBody,
  type ClockIdentity,
  NO_TLVS,
  type PortIdentity,
  type PtpBody,
  type PtpMessage,
} from '../../wire/ptp.js';
import type { PtpConfig } from '../config.js';
import type { Scheduler, Transport } from '../io.js';
import type { Counters } from '../status.js';

/** What a port needs of the clock that it belongs to. */
export interface PortOwner {
  readonly config: PtpConfig;
  readonly identity: ClockIdentity;
  readonly scheduler: Scheduler;
  readonly counters: Counters;
  /** What its ports announce while they serve. */
  readonly announceBody: AnnounceBody;
  readonly announceFlags: number;
  /** Added to a local stamp, this gives the domain's timescale. */
  readonly timescaleShiftNs: bigint;
  /** What a port hears has changed: choose the states again. */
  decide(): void;
  /** Takes an offset measured at the master's time `atNs`. Returns whether it stepped the clock. */
  synchronize(offsetNs: number, atNs: bigint): boolean;
}

/** What the parts of one port share. */
export class PortContext {
  constructor(
    readonly owner: PortOwner,
    readonly identity: PortIdentity,
    readonly transport: Transport,
  ) {}

  message(
    body: PtpBody,
    sequenceId: number,
    logMessageInterval: number,
    flags = 0,
    correctionNs = 0,
  ): PtpMessage {
    return {
      majorSdoId: 0,
      // Some NICs do not stamp version 2.1, and every peer takes 2.0.
      minorVersion: 0,
      domain: this.owner.config.domain,
      flags,
      correctionNs,
      sourcePort: this.identity,
      sequenceId,
      logMessageInterval,
      body,
      tlvs: NO_TLVS,
    };
  }

  /** A local stamp, on the domain's timescale. */
  domainTime(stampNs: bigint): bigint {
    const { timescaleShiftNs } = this.owner;
    return timescaleShiftNs === 0n ? stampNs : stampNs + timescaleShiftNs;
  }
}

export const nextSequenceId = (sequenceId: number): number => (sequenceId + 1) & 0xffff;
