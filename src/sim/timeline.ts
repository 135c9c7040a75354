import { Queue } from './queue.js';

/** An event on the timeline. */
export interface Scheduled {
  readonly atNs: bigint;
  /** Does nothing once the event has run. */
  cancel(): void;
}

class Entry implements Scheduled {
  /** Its place in the heap; -1 when it is not there, or waits behind another entry. */
  index = -1;
  /** The next of a run of events that were scheduled in a row for one instant. A flood makes long runs. */
  next: Entry | undefined;

  constructor(
    private readonly heap: Heap,
    readonly atNs: bigint,
    /** `atNs` rounded, because numbers compare faster. Ties fall back to the exact value. */
    readonly key: number,
    readonly order: number,
    /** Undefined once it has run or been cancelled. */
    public action: (() => void) | undefined,
  ) {}

  cancel(): void {
    this.action = undefined;
    if (this.index >= 0) this.heap.remove(this);
  }
}

const simultaneous = (a: Entry, b: Entry): boolean =>
  a.key === b.key && (a.key <= Number.MAX_SAFE_INTEGER || a.atNs === b.atNs);

function before(a: Entry, b: Entry): boolean {
  if (a.key !== b.key) return a.key < b.key;
  return simultaneous(a, b) ? a.order < b.order : a.atNs < b.atNs;
}

/** A binary heap whose entries know their place, so that a cancelled timer leaves at once. */
class Heap {
  readonly entries: Entry[] = [];
  #newest: Entry | undefined;

  add(entry: Entry): void {
    const newest = this.#newest;
    if (newest?.action && simultaneous(newest, entry)) newest.next = entry;
    else this.#place(entry, this.entries.length);
    this.#newest = entry;
  }

  remove(entry: Entry): void {
    const { index } = entry;
    let heir = entry.next;
    while (heir && !heir.action) heir = heir.next;
    entry.index = -1;
    entry.next = undefined;
    if (heir) return void this.#move(heir, index);
    const last = this.entries.pop();
    if (last && last !== entry) this.#place(last, index);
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
  readonly #soon = new Queue<Entry>();
  #nowNs = 0n;
  #nowKey = 0;
  #order = 0;
  /** Told when a new event is the next one due, so that a sleeping pacer can wake for it. */
  onSooner: (() => void) | undefined;

  get nowNs(): bigint {
    return this.#nowNs;
  }

  get nextAtNs(): bigint | undefined {
    return this.#soon.length > 0 ? this.#nowNs : this.#heap.entries[0]?.atNs;
  }

  /** A time in the past means now. */
  at(atNs: bigint, action: () => void): Scheduled {
    const key = Number(atNs);
    const future = key > this.#nowKey || atNs > this.#nowNs;
    const entry = new Entry(
      this.#heap,
      future ? atNs : this.#nowNs,
      future ? key : this.#nowKey,
      this.#order++,
      action,
    );
    this.#heap.add(entry);
    if (entry.index === 0) this.onSooner?.();
    return entry;
  }

  after(delayNs: bigint, action: () => void): Scheduled {
    return this.at(this.#nowNs + delayNs, action);
  }

  /** As soon as the present event is over, ahead of others at this instant. */
  soon(action: () => void): Scheduled {
    const entry = new Entry(this.#heap, this.#nowNs, this.#nowKey, 0, action);
    this.#soon.push(entry);
    this.onSooner?.();
    return entry;
  }

  /** Runs the next event if it is due by `limitNs`; otherwise moves to `limitNs` and returns false. */
  step(limitNs: bigint): boolean {
    const entry = this.#soon.shift() ?? this.#takeDue(limitNs);
    if (!entry) return false;
    const { action } = entry;
    entry.action = undefined;
    action?.();
    return true;
  }

  runUntil(limitNs: bigint): void {
    while (this.step(limitNs));
  }

  #takeDue(limitNs: bigint): Entry | undefined {
    const entry = this.#heap.entries[0];
    if (entry === undefined || entry.atNs > limitNs) {
      if (limitNs > this.#nowNs) [this.#nowNs, this.#nowKey] = [limitNs, Number(limitNs)];
      return undefined;
    }
    this.#heap.remove(entry);
    this.#nowNs = entry.atNs;
    this.#nowKey = entry.key;
    return entry;
  }
}
