/** An event on the timeline. */
export interface Scheduled {
  readonly atNs: bigint;
  /** Does nothing once the event has run. */
  cancel(): void;
}

class Entry implements Scheduled {
  index = -1;

  constructor(
    private readonly heap: Heap,
    readonly atNs: bigint,
    /** `atNs` rounded, because numbers compare faster. Ties fall back to the exact value. */
    readonly key: number,
    readonly order: number,
    readonly action: () => void,
  ) {}

  cancel(): void {
    if (this.index >= 0) this.heap.remove(this);
  }
}

function before(a: Entry, b: Entry): boolean {
  if (a.key !== b.key) return a.key < b.key;
  return a.key <= Number.MAX_SAFE_INTEGER || a.atNs === b.atNs ? a.order < b.order : a.atNs < b.atNs;
}

/** A binary heap whose entries know their place, so that a cancelled timer leaves at once. */
class Heap {
  readonly entries: Entry[] = [];

  add(entry: Entry): void {
    this.#place(entry, this.entries.length);
  }

  remove(entry: Entry): void {
    const last = this.entries.pop();
    if (last && last !== entry) this.#place(last, entry.index);
    entry.index = -1;
  }

  #place(entry: Entry, hole: number): void {
    const entries = this.entries;
    const start = hole;
    while (hole > 0) {
      const parent = entries[(hole - 1) >> 1] as Entry;
      if (!before(entry, parent)) break;
      hole = this.#move(parent, hole);
    }
    const sinks = hole === start;
    while (sinks && 2 * hole + 1 < entries.length) {
      let child = entries[2 * hole + 1] as Entry;
      if (2 * hole + 2 < entries.length) {
        const right = entries[2 * hole + 2] as Entry;
        if (before(right, child)) child = right;
      }
      if (!before(child, entry)) break;
      hole = this.#move(child, hole);
    }
    this.#move(entry, hole);
  }

  /** Returns the place that the entry left. */
  #move(entry: Entry, to: number): number {
    const from = entry.index;
    this.entries[to] = entry;
    entry.index = to;
    return from;
  }
}

/** True time, in nanoseconds since the lab began, and what is due in it. Ties run in the order scheduled. */
export class Timeline {
  readonly #heap = new Heap();
  #nowNs = 0n;
  #nowKey = 0;
  #order = 0;
  /** Told when a new event is the next one due, so that a sleeping pacer can wake for it. */
  onSooner: (() => void) | undefined;

  get nowNs(): bigint {
    return this.#nowNs;
  }

  get nextAtNs(): bigint | undefined {
    return this.#heap.entries[0]?.atNs;
  }

  /** A time in the past means now. */
  at(atNs: bigint, action: () => void): Scheduled {
    const key = Number(atNs);
    return key > this.#nowKey || atNs > this.#nowNs ? this.#add(atNs, key, action) : this.soon(action);
  }

  /** At this instant, after whatever is already due. */
  soon(action: () => void): Scheduled {
    return this.#add(this.#nowNs, this.#nowKey, action);
  }

  after(delayNs: bigint, action: () => void): Scheduled {
    return this.at(this.#nowNs + delayNs, action);
  }

  /** Runs the next event if it is due by `limitNs`; otherwise moves to `limitNs` and returns false. */
  step(limitNs: bigint): boolean {
    const entry = this.#heap.entries[0];
    if (entry === undefined || entry.atNs > limitNs) {
      if (limitNs > this.#nowNs) [this.#nowNs, this.#nowKey] = [limitNs, Number(limitNs)];
      return false;
    }
    this.#heap.remove(entry);
    this.#nowNs = entry.atNs;
    this.#nowKey = entry.key;
    entry.action();
    return true;
  }

  runUntil(limitNs: bigint): void {
    while (this.step(limitNs));
  }

  #add(atNs: bigint, key: number, action: () => void): Scheduled {
    const entry = new Entry(this.#heap, atNs, key, this.#order++, action);
    this.#heap.add(entry);
    if (entry.index === 0) this.onSooner?.();
    return entry;
  }
}
