import { pathTraceOf } from '../../wire/ptp-tlv.js';
import { type PortIdentity, PTP_FLAG } from '../../wire/ptp.js';
import type { Announce, Candidate } from '../bmca.js';
import { type Address, intervalNs, statedInterval } from '../config.js';
import type { PortContext } from './context.js';

/** A master counts once two of its Announces have come within this many intervals. */
const QUALIFYING_WINDOW = 4;
const MAX_STEPS_REMOVED = 255;
const MAX_RECORDS = 64;

/** What a master announces. An Announce that says nothing new only renews the record. */
export interface ForeignMaster extends Candidate {
  readonly announce: Announce;
  readonly address: Address;
  readonly qualified: boolean;
  /** That of its latest Announce. */
  sequenceId: number;
  /** When it will have been silent for too long. */
  expiresAtNs: number;
}

function saysTheSame(a: Announce, b: Announce): boolean {
  const { grandmaster: x } = a.body;
  const { grandmaster: y } = b.body;
  return (
    a.flags === b.flags &&
    a.tlvs === b.tlvs &&
    a.body.currentUtcOffsetS === b.body.currentUtcOffsetS &&
    a.body.stepsRemoved === b.body.stepsRemoved &&
    a.body.timeSource === b.body.timeSource &&
    x.identity === y.identity &&
    x.priority1 === y.priority1 &&
    x.priority2 === y.priority2 &&
    x.clockClass === y.clockClass &&
    x.clockAccuracy === y.clockAccuracy &&
    x.offsetScaledLogVariance === y.offsetScaledLogVariance
  );
}

/** The masters that one port hears. */
export class ForeignMasters {
  readonly #records = new Map<PortIdentity, ForeignMaster>();

  constructor(private readonly port: PortContext) {}

  add(announce: Announce, address: Address, nowNs: number): void {
    if (!this.#isEligible(announce)) return;
    const { config, identity, owner } = this.port;
    const before = this.#records.get(announce.sourcePort);
    const known = before !== undefined && before.expiresAtNs > nowNs;
    if (known && before.sequenceId === announce.sequenceId) return;
    const qualified = known || owner.config.rules.gptp === true;
    const periodNs = intervalNs(statedInterval(announce.logMessageInterval, config.logAnnounceInterval));
    const expiresAtNs = nowNs + (qualified ? config.announceReceiptTimeout : QUALIFYING_WINDOW) * periodNs;
    if (known && before.qualified && before.address === address && saysTheSame(before.announce, announce)) {
      before.sequenceId = announce.sequenceId;
      before.expiresAtNs = expiresAtNs;
      return;
    }
    const record = {
      grandmaster: announce.body.grandmaster,
      stepsRemoved: announce.body.stepsRemoved,
      sender: announce.sourcePort,
      receiver: identity,
      localPriority: config.localPriority,
      announce,
      address,
      qualified,
      sequenceId: announce.sequenceId,
      expiresAtNs,
    };
    if (before || this.#makeRoom(record)) this.#records.set(record.sender, record);
  }

  /** Forgets those that have fallen silent, and returns the best of the rest. */
  best(nowNs: number): ForeignMaster | undefined {
    let best: ForeignMaster | undefined;
    for (const record of this.#records.values()) {
      if (record.expiresAtNs <= nowNs) this.#records.delete(record.sender);
      else if (record.qualified && (!best || this.port.owner.compare(record, best) < 0)) best = record;
    }
    return best;
  }

  clear(): void {
    this.#records.clear();
  }

  /** Time that has come round a loop is not. */
  #isEligible({ flags, sourcePort, body, tlvs }: Announce): boolean {
    const { identity } = this.port.owner;
    return (
      !(flags & PTP_FLAG.ALTERNATE_MASTER) &&
      body.stepsRemoved < MAX_STEPS_REMOVED &&
      body.grandmaster.identity !== identity &&
      !sourcePort.startsWith(identity) &&
      !pathTraceOf(tlvs).includes(identity)
    );
  }

  /** In a full table, a newcomer can only take the place of a worse master. */
  #makeRoom(newcomer: ForeignMaster): boolean {
    if (this.#records.size < MAX_RECORDS) return true;
    let worst = newcomer;
    for (const record of this.#records.values())
      if (this.port.owner.compare(record, worst) > 0) worst = record;
    return this.#records.delete(worst.sender);
  }
}
