import type { CallName } from '../protocol.js';

/** About what a system call takes. */
export const CALL_NS = 250;
/** A thread that has made this many calls without blocking or moving data is spinning. */
const SPIN_CALLS = 1000;
/** Each further call of a spinning thread takes this much longer than the last, so that a long spin is quick. */
const SPIN_GROWTH_NS = 2;
const LONGEST_CALL_NS = 1_000_000;
/** So many free calls in a row are a loop that waits for a file. */
const FREE_CALLS = 20_000;

/** How many of these a program makes depends on the machine: on its caches, its paths and its libraries. */
const FREE = new Set<CallName>(['start', 'fork', 'turn', 'lookup', 'open', 'unlink', 'change_attributes']);
// prettier-ignore
const TRANSFERS = new Set<CallName>([
  'read', 'write', 'readv', 'writev', 'sendto', 'recvfrom', 'sendmsg', 'recvmsg', 'sendmmsg', 'recvmmsg',
]);

/** The emulated time that one thread's calls take, in nanoseconds, from when it last blocked. */
export class Costs {
  #idleCalls = 0;
  #freeCalls = 0;

  get spinning(): boolean {
    return this.#idleCalls > SPIN_CALLS;
  }

  /** For calls that the library has answered by itself, at the usual cost. */
  chargeLocal(count: number): number {
    this.#idleCalls += count;
    return count * CALL_NS;
  }

  charge(name: CallName): number {
    if (FREE.has(name) && ++this.#freeCalls <= FREE_CALLS) return 0;
    const beyond = ++this.#idleCalls - SPIN_CALLS;
    return beyond <= 0 ? CALL_NS : CALL_NS + Math.min(beyond * SPIN_GROWTH_NS, LONGEST_CALL_NS);
  }

  note(name: CallName, result: number): void {
    if (result > 0 && TRANSFERS.has(name)) this.#idleCalls = this.#freeCalls = 0;
  }
}
