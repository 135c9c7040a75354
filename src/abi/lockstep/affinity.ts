import { longs } from '../structs/basic.js';
import type { Bridge } from './bridge.js';
import type { Tasks } from './tasks.js';

const MASK_BYTES = 1024;
const THIS_THREAD = 0;
const NAP_NS = 10_000;

/**
 * Keeps this thread and the programs on one CPU. They take turns anyway, and waking a thread on another CPU
 * takes longer than all else in a call.
 */
export class Affinity {
  readonly #allowed = Buffer.alloc(MASK_BYTES);
  #cpu: number | undefined;
  #pinned = false;

  constructor(
    private readonly bridge: Bridge,
    private readonly tasks: Tasks,
  ) {}

  pin(): void {
    const { bridge } = this;
    if (bridge.sched_getaffinity(THIS_THREAD, MASK_BYTES, this.#allowed) < 0) return;
    // A thread that wakes gets an idle CPU if its own is busy, which parts two runs that share one.
    bridge.ppoll(0, 0, longs(0, NAP_NS));
    const found = new Uint32Array(1);
    bridge.getcpu(found);
    const [cpu = 0] = found;
    const mask = Buffer.alloc(MASK_BYTES);
    mask[cpu >> 3] = 1 << (cpu & 7);
    this.#pinned = bridge.sched_setaffinity(THIS_THREAD, MASK_BYTES, mask) === 0;
    if (cpu !== this.#cpu)
      for (const { id } of this.tasks.all) bridge.sched_setaffinity(id, MASK_BYTES, mask);
    this.#cpu = cpu;
  }

  /** Before other code runs on this thread, since what that starts would be pinned too. */
  unpin(): void {
    if (this.#pinned) this.bridge.sched_setaffinity(THIS_THREAD, MASK_BYTES, this.#allowed);
    this.#pinned = false;
  }
}
