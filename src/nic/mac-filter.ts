import type { Cancel } from '../sim/signal.js';
import { i32, u16 } from '../wire/bytes.js';
import { destinationMac, isGroupMac, type Mac } from '../wire/ethernet.js';

export type Acceptance = Mac | 'all-multicast' | 'promiscuous';

/** Which destination addresses a NIC passes up. */
export class MacFilter {
  readonly #users = new Map<Acceptance, number>();

  /** The address last found in `#users`, in halves that need no box: a flood asks a thousand filters in turn. */
  #lastHigh = -1;
  #lastLow = -1;

  constructor(private readonly own: Mac) {}

  /** Counted, since several sockets may ask for the same. */
  add(what: Acceptance): Cancel {
    this.#users.set(what, (this.#users.get(what) ?? 0) + 1);
    let held = true;
    return () => {
      if (!held) return;
      held = false;
      const users = (this.#users.get(what) ?? 0) - 1;
      if (users > 0) this.#users.set(what, users);
      else this.#users.delete(what);
      this.#lastHigh = -1;
    };
  }

  has(what: Acceptance): boolean {
    return this.#users.has(what);
  }

  accepts(frame: Buffer): boolean {
    const high = u16(frame, 0);
    const low = i32(frame, 2);
    const broadcast = high === 0xffff && low === -1;
    if (broadcast || (high === this.#lastHigh && low === this.#lastLow)) return true;
    const destination = destinationMac(frame);
    if (destination === this.own) return true;
    if (!this.has(destination))
      return this.has('promiscuous') || (isGroupMac(destination) && this.has('all-multicast'));
    this.#lastHigh = high;
    this.#lastLow = low;
    return true;
  }
}
