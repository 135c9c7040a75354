/** An event on the timeline. */
export interface Scheduled {
  /** Does nothing once the event has run. */
  cancel(): void;
}

export class Event implements Scheduled {
  /** The next of a run of events that were scheduled in a row for one instant. A flood makes long runs. */
  next: Event | undefined;

  constructor(
    readonly heap: EventHeap,
    readonly s: number,
    readonly ns: number,
    readonly order: number,
    /** Undefined once it has run or been cancelled. */
    public action: ((argument: never) => void) | undefined,
    private readonly self: unknown,
    private readonly argument: unknown,
  ) {}

  run(): void {
    const { action } = this;
    this.action = undefined;
    action?.call(this.self, this.argument as never);
  }

  cancel(): void {
    if (!this.action) return;
    this.action = undefined;
    this.heap.noteCancelled();
  }
}

export const before = (a: Event, b: Event): boolean =>
  a.s !== b.s ? a.s < b.s : a.ns !== b.ns ? a.ns < b.ns : a.order < b.order;

/** So few cancelled events are not worth a sweep. */
const SWEEP_SLACK = 32;

/** A binary heap. A cancelled event stays until it comes first, or until half of all are cancelled. */
export class EventHeap {
  #events: Event[] = [];
  /** A number for each time. Sifting reads these, which lie together in memory, and an event only on a tie. */
  #keys: number[] = [];
  #newest: Event | undefined;
  /** Both count the events in runs too. */
  #held = 0;
  #cancelled = 0;

  get first(): Event | undefined {
    while (this.#held > 0) {
      const event = this.#events[0] as Event;
      if (this.#cancelled === 0 || event.action) return event;
      this.#cancelled--;
      this.removeFirst();
    }
    return undefined;
  }

  /** Returns whether it may have become the first. */
  add(event: Event): boolean {
    const newest = this.#newest;
    this.#newest = event;
    this.#held++;
    if (newest?.action && newest.ns === event.ns && newest.s === event.s) {
      newest.next = event;
      return false;
    }
    return this.#rise(event) === 0 || !this.#events[0]?.action;
  }

  removeFirst(): void {
    const events = this.#events;
    const first = events[0] as Event;
    this.#held--;
    if (first.next) {
      events[0] = first.next;
      first.next = undefined;
      return;
    }
    const last = events.pop() as Event;
    const key = this.#keys.pop() as number;
    if (last !== first) this.#sink(last, key);
  }

  noteCancelled(): void {
    if (2 * ++this.#cancelled <= this.#held + SWEEP_SLACK) return;
    const live: Event[] = [];
    for (const head of this.#events)
      for (let event: Event | undefined = head; event; event = event.next) if (event.action) live.push(event);
    this.#events = [];
    this.#keys = [];
    this.#held = live.length;
    this.#cancelled = 0;
    for (const event of live) {
      event.next = undefined;
      this.#rise(event);
    }
  }

  /** From the end. Returns its place. */
  #rise(event: Event): number {
    // A power of two scales exactly, so that rounding can make a tie but never swap two times.
    const key = event.s * 2 ** 30 + event.ns;
    const events = this.#events;
    const keys = this.#keys;
    let hole = events.length;
    while (hole > 0) {
      const parent = (hole - 1) >> 1;
      const parentKey = keys[parent] as number;
      if (parentKey < key || (parentKey === key && before(events[parent] as Event, event))) break;
      events[hole] = events[parent] as Event;
      keys[hole] = parentKey;
      hole = parent;
    }
    events[hole] = event;
    keys[hole] = key;
    return hole;
  }

  /** From the top. */
  #sink(event: Event, key: number): void {
    const events = this.#events;
    const keys = this.#keys;
    let hole = 0;
    for (let child = 1; child < keys.length; child = 2 * hole + 1) {
      let childKey = keys[child] as number;
      const rightKey = child + 1 < keys.length ? (keys[child + 1] as number) : Infinity;
      if (
        rightKey < childKey ||
        (rightKey === childKey && before(events[child + 1] as Event, events[child] as Event))
      ) {
        child++;
        childKey = rightKey;
      }
      if (key < childKey || (key === childKey && before(event, events[child] as Event))) break;
      events[hole] = events[child] as Event;
      keys[hole] = childKey;
      hole = child;
    }
    events[hole] = event;
    keys[hole] = key;
  }
}
