import { type Interest, OpenFile, POLL } from '../host/api.js';
import { ALWAYS_POLLED, WRITABLE } from '../host/file.js';
import { DatagramSocket } from '../host/socket/datagram-socket.js';
import { TimerFd } from '../host/timerfd.js';
import type { Cancel } from '../sim/signal.js';

export const POLLFD_SIZE = 8;

interface Member {
  readonly file: OpenFile;
  /** The bits that count as ready. */
  readonly events: number;
  /** Where its `pollfd` starts in the array. */
  readonly at: number;
  /** Whether it cannot turn ready without being woken. An option or a mapped ring can make others so. */
  readonly announces: boolean;
  /** Whether it has been woken since it was last found not ready. */
  stirred: boolean;
}

/**
 * The emulated files in an array of `pollfd`. It is readable while one of them is ready. A daemon polls the same
 * array again and again, so its process keeps the set, which then looks only at the files that were woken.
 */
class PollSet extends OpenFile {
  readonly interests: readonly Interest[] = [{ file: this, events: POLL.IN }];
  /** Whether a call waits on it. */
  busy = false;
  readonly #stirred: Member[] = [];
  readonly #subscriptions: Cancel[] = [];

  constructor(
    private readonly pollfds: Buffer,
    private readonly alwaysReported: number,
    find: (fd: number) => OpenFile | undefined,
  ) {
    super();
    for (let at = 0; at < pollfds.length; at += POLLFD_SIZE) {
      const file = find(pollfds.readInt32LE(at));
      if (!file) continue;
      const events = pollfds.readUInt16LE(at + 4) | alwaysReported;
      const awaitsInput = (events & (POLL.ERR | WRITABLE)) === POLL.ERR;
      const announces = file instanceof TimerFd || (file instanceof DatagramSocket && awaitsInput);
      const member = { file, events, at, announces, stirred: true };
      this.#stirred.push(member);
      this.#subscriptions.push(file.woken.on((woken) => this.#stir(member, woken)));
    }
  }

  matches(pollfds: Buffer, alwaysReported: number): boolean {
    return alwaysReported === this.alwaysReported && pollfds.equals(this.pollfds);
  }

  /** Calls `report` for each file that is ready, and returns how many are. */
  collect(report?: (at: number, revents: number) => void): number {
    let ready = 0;
    let kept = 0;
    for (const member of this.#stirred) {
      const revents = member.file.poll() & member.events;
      member.stirred = revents !== 0 || !member.announces;
      if (member.stirred) this.#stirred[kept++] = member;
      if (revents === 0) continue;
      ready++;
      report?.(member.at, revents);
    }
    while (this.#stirred.length > kept) this.#stirred.pop();
    return ready;
  }

  protected readiness(): number {
    return this.collect() > 0 ? POLL.IN : 0;
  }

  protected release(): void {
    for (const unsubscribe of this.#subscriptions) unsubscribe();
  }

  #stir(member: Member, woken: number): void {
    if (!member.stirred) this.#stirred.push(member);
    member.stirred = true;
    if (woken & (member.events | ALWAYS_POLLED)) this.woken.emit(POLL.IN);
  }
}

/** How many sets a process keeps: one for its main loop, and some for the waits inside it. */
const KEPT_SETS = 4;

/** The sets that a process has polled lately. */
export class PollSets {
  readonly #kept: PollSet[] = [];

  constructor(private readonly find: (fd: number) => OpenFile | undefined) {}

  /** It is the caller's until `giveBack`. */
  take(pollfds: Buffer, alwaysReported: number): PollSet {
    let set = this.#kept.find((kept) => !kept.busy && kept.matches(pollfds, alwaysReported));
    if (!set) {
      this.#kept.push((set = new PollSet(pollfds, alwaysReported, this.find)));
      this.#dropAllBut(KEPT_SETS);
    }
    set.busy = true;
    return set;
  }

  giveBack(set: PollSet): void {
    set.busy = false;
    if (!this.#kept.includes(set)) set.close();
  }

  /** A descriptor has changed its meaning. */
  clear(): void {
    this.#dropAllBut(0);
  }

  #dropAllBut(count: number): void {
    for (const set of this.#kept.splice(0, this.#kept.length - count)) if (!set.busy) set.close();
  }
}
