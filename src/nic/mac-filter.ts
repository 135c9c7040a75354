import type { Cancel } from '../sim/signal.js';
import { BROADCAST_MAC, isGroupMac, type Mac } from '../wire/ethernet.js';

export type Acceptance = Mac | 'all-multicast' | 'promiscuous';

/** Which destination addresses a NIC passes up. */
export class MacFilter {
  readonly #users = new Map<Acceptance, number>();

  /** The group that it last found in `#users`. */
  #lastGroup = NaN;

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
      this.#lastGroup = NaN;
    };
  }

  has(what: Acceptance): boolean {
    return this.#users.has(what);
  }

  accepts(destination: Mac): boolean {
    if (destination === BROADCAST_MAC || destination === this.#lastGroup || destination === this.own)
      return true;
    if (this.has(destination)) {
      this.#lastGroup = destination;
      return true;
    }
    return this.has('promiscuous') || (isGroupMac(destination) && this.has('all-multicast'));
  }
}
