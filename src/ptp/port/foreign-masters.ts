import { pathTraceOf } from '../../wire/ptp-tlv.js';
import { type PortIdentity, PTP_FLAG } from '../../wire/ptp.js';
import type { Announce, Candidate } from '../bmca.js';
import { type Address, intervalNs, statedInterval } from '../config.js';
import type { PortContext } from './context.js';

/** A master counts once two of its Announces have come within this many intervals. */
const QUALIFYING_WINDOW = 4;
const MAX_STEPS_REMOVED = 255;
const MAX_RECORDS = 64;

/** A master, as of its latest Announce. */
export interface ForeignMaster extends Candidate {
  readonly announce: Announce;
  readonly address: Address;
  readonly qualified: boolean;
  /** When it will have been silent for too long. */
  readonly expiresAtNs: number;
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
    if (known && before.announce.sequenceId === announce.sequenceId) return;
    const qualified = known || owner.config.rules.gptp === true;
    const periodNs = intervalNs(statedInterval(announce.logMessageInterval, config.logAnnounceInterval));
    const record = {
      grandmaster: announce.body.grandmaster,
      stepsRemoved: announce.body.stepsRemoved,
      sender: announce.sourcePort,
      receiver: identity,
      localPriority: config.localPriority,
      announce,
      address,
      qualified,
      expiresAtNs: nowNs + (qualified ? config.announceReceiptTimeout : QUALIFYING_WINDOW) * periodNs,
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
