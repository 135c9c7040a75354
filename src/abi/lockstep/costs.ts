import type { CallName } from '../protocol.js';

/** About what a system call takes. */
const CALL_NS = 250n;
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

/** The emulated time that one thread's calls take, from when it last blocked. */
export class Costs {
  #idleCalls = 0;
  #freeCalls = 0;

  get spinning(): boolean {
    return this.#idleCalls > SPIN_CALLS;
  }

  charge(name: CallName): bigint {
    if (FREE.has(name) && ++this.#freeCalls <= FREE_CALLS) return 0n;
    const beyond = ++this.#idleCalls - SPIN_CALLS;
    return beyond <= 0 ? CALL_NS : CALL_NS + BigInt(Math.min(beyond * SPIN_GROWTH_NS, LONGEST_CALL_NS));
  }

  note(name: CallName, result: number): void {
    if (result > 0 && TRANSFERS.has(name)) this.#idleCalls = this.#freeCalls = 0;
  }
}
