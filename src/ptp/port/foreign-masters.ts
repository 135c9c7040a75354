import type { PortIdentity } from '../../wire/ptp.js';
import { type Announce, compareAnnounces } from '../bmca.js';
import { intervalNs, type PtpConfig, statedInterval } from '../config.js';

/** A master counts once two of its Announces have come within this many intervals. */
const QUALIFYING_WINDOW = 4;
const MAX_STEPS_REMOVED = 255;
const MAX_RECORDS = 64;

export interface ForeignMaster {
  announce: Announce;
  qualified: boolean;
  /** When it will have been silent for too long. */
  expiresAtNs: number;
}

/** The masters that one port hears. */
export class ForeignMasters {
  readonly #records = new Map<PortIdentity, ForeignMaster>();

  constructor(private readonly config: PtpConfig) {}

  add(announce: Announce, nowNs: number): void {
    if (announce.body.stepsRemoved >= MAX_STEPS_REMOVED) return;
    const { logAnnounceInterval, announceReceiptTimeout } = this.config;
    const periodNs = intervalNs(statedInterval(announce.logMessageInterval, logAnnounceInterval));
    const record = this.#records.get(announce.sourcePort);
    if (record && record.expiresAtNs > nowNs) {
      if (record.announce.sequenceId === announce.sequenceId) return;
      record.announce = announce;
      record.qualified = true;
      record.expiresAtNs = nowNs + announceReceiptTimeout * periodNs;
    } else if (record || this.#makeRoom(announce)) {
      this.#records.set(announce.sourcePort, {
        announce,
        qualified: false,
        expiresAtNs: nowNs + QUALIFYING_WINDOW * periodNs,
      });
    }
  }

  /** Forgets those that have fallen silent, and returns the best of the rest. */
  best(nowNs: number): ForeignMaster | undefined {
    let best: ForeignMaster | undefined;
    for (const record of this.#records.values()) {
      if (record.expiresAtNs <= nowNs) this.#records.delete(record.announce.sourcePort);
      else if (record.qualified && (!best || compareAnnounces(record.announce, best.announce) < 0))
        best = record;
    }
    return best;
  }

  clear(): void {
    this.#records.clear();
  }

  /** In a full table, a newcomer can only take the place of a worse master. */
  #makeRoom(newcomer: Announce): boolean {
    if (this.#records.size < MAX_RECORDS) return true;
    let worst = newcomer;
    for (const { announce } of this.#records.values())
      if (compareAnnounces(announce, worst) > 0) worst = announce;
    return this.#records.delete(worst.sourcePort);
  }
}
