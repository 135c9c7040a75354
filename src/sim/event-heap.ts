/** An event on the timeline. */
export interface Scheduled {
  /** Does nothing once the event has run. */
  cancel(): void;
}

export class Event implements Scheduled {
  /** Its place in the heap; -1 when it is not there, or waits behind another event. */
  index = -1;
  /** The next of a run of events that were scheduled in a row for one instant. A flood makes long runs. */
  next: Event | undefined;

  constructor(
    private readonly heap: EventHeap,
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
    this.action = undefined;
    this.leave();
  }

  leave(): void {
    if (this.index >= 0) this.heap.remove(this);
  }
}

export const before = (a: Event, b: Event): boolean =>
  a.s !== b.s ? a.s < b.s : a.ns !== b.ns ? a.ns < b.ns : a.order < b.order;

/** A binary heap whose events know their place, so that a cancelled timer leaves at once. */
export class EventHeap {
  readonly #events: Event[] = [];
  #newest: Event | undefined;

  get first(): Event | undefined {
    return this.#events.length > 0 ? this.#events[0] : undefined;
  }

  add(event: Event): void {
    const newest = this.#newest;
    if (newest?.action && newest.ns === event.ns && newest.s === event.s) newest.next = event;
    else this.#place(event, this.#events.length);
    this.#newest = event;
  }

  remove(event: Event): void {
    const { index } = event;
    let heir = event.next;
    while (heir && !heir.action) heir = heir.next;
    event.index = -1;
    event.next = undefined;
    if (heir) return void this.#move(heir, index);
    const last = this.#events.pop();
    if (last && last !== event) this.#place(last, index);
  }

  #place(event: Event, hole: number): void {
    const events = this.#events;
    const start = hole;
    while (hole > 0) {
      const parent = events[(hole - 1) >> 1] as Event;
      if (!before(event, parent)) break;
      hole = this.#move(parent, hole);
    }
    const sinks = hole === start;
    while (sinks && 2 * hole + 1 < events.length) {
      let child = events[2 * hole + 1] as Event;
      if (2 * hole + 2 < events.length) {
        const right = events[2 * hole + 2] as Event;
        if (before(right, child)) child = right;
      }
      if (!before(child, event)) break;
      hole = this.#move(child, hole);
    }
    this.#move(event, hole);
  }

  /** Returns the place that the event left. */
  #move(event: Event, to: number): number {
    const from = event.index;
    this.#events[to] = event;
    event.index = to;
    return from;
  }
}
