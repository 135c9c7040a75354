import { before, Event, EventHeap, type Scheduled } from './event-heap.js';
import { Instant, type Time } from './instant.js';
import { Queue } from './queue.js';

export type { Scheduled };

interface Job {
  run(): void;
}

/** Events nearer than this have a heap of their own, so that a frame's steps do not sift through every host's timers. */
const NEAR_NS = 1e6;

/** True time, in nanoseconds since the lab began, and what is due in it. Ties run in the order scheduled. */
export class Timeline {
  readonly #near = new EventHeap();
  readonly #far = new EventHeap();
  readonly #soon = new Queue<Job>();
  readonly #now = new Instant();
  /** `#now`, once someone has asked for it as a bigint. */
  #nowNs: bigint | undefined;
  readonly #limit = new Instant();
  #limitNs = 0n;
  readonly #due = new Instant();
  #order = 0;
  /** Told when a new event may be the next one due, so that a sleeping pacer can wake for it. */
  onSooner: (() => void) | undefined;

  /** It moves on with the timeline: copy it to keep it. */
  get now(): Time {
    return this.#now;
  }

  get nowNs(): bigint {
    return (this.#nowNs ??= this.#now.toNs());
  }

  get nextAtNs(): bigint | undefined {
    if (this.#soon.length > 0) return this.nowNs;
    const next = this.#next();
    return next && this.#due.set(next).toNs();
  }

  /** For a time kept in two fields of a device, where an `Instant` would be one more read. `ns` may pass a second. */
  nsUntil(s: number, ns: number): number {
    return (s - this.#now.s) * 1e9 + (ns - this.#now.ns);
  }

  /** A time in the past means now. */
  at(atNs: bigint, action: () => void): Scheduled {
    return this.after(atNs - this.nowNs, action);
  }

  after(delayNs: bigint | number, action: () => void): Scheduled {
    return this.call(delayNs, undefined, action, undefined);
  }

  /** `after` for a method, which spares a packet's path a closure at each step. */
  call<Self, Argument>(
    delayNs: bigint | number,
    self: Self,
    method: (this: Self, argument: Argument) => void,
    argument: Argument,
  ): Scheduled {
    let { s, ns } = this.#now;
    let heap = this.#near;
    if (typeof delayNs === 'number' && delayNs >= 0 && delayNs < NEAR_NS && ns + delayNs < 1e9)
      ns = (ns + delayNs) | 0;
    else {
      const due = this.#due.set(this.#now).add(delayNs);
      const waitNs = due.nsSince(this.#now);
      if (waitNs > 0) ({ s, ns } = due);
      if (waitNs >= NEAR_NS) heap = this.#far;
    }
    const event = new Event(heap, s, ns, this.#order++, method, self, argument);
    if (heap.add(event)) this.onSooner?.();
    return event;
  }

  /** As soon as the present event is over, ahead of others at this instant. */
  soon(job: Job): void {
    this.#soon.push(job);
    this.onSooner?.();
  }

  /** Runs the next event if it is due by `limitNs`; otherwise moves to `limitNs` and returns false. */
  step(limitNs: bigint): boolean {
    const event = this.#soon.shift() ?? this.#takeDue(limitNs);
    event?.run();
    return event !== undefined;
  }

  runUntil(limitNs: bigint): void {
    while (this.step(limitNs));
  }

  #next(): Event | undefined {
    const near = this.#near.first;
    const far = this.#far.first;
    return near && (!far || before(near, far)) ? near : far;
  }

  #takeDue(limitNs: bigint): Event | undefined {
    const limit = this.#limit;
    if (limitNs !== this.#limitNs) {
      limit.add(limitNs - this.#limitNs);
      this.#limitNs = limitNs;
    }
    const event = this.#next();
    if (event && (event.s < limit.s || (event.s === limit.s && event.ns <= limit.ns))) {
      event.heap.removeFirst();
      this.#moveTo(event.s, event.ns);
      return event;
    }
    if (limit.nsSince(this.#now) > 0) this.#moveTo(limit.s, limit.ns);
    return undefined;
  }

  #moveTo(s: number, ns: number): void {
    const now = this.#now;
    if (ns === now.ns && s === now.s) return;
    now.s = s;
    now.ns = ns;
    this.#nowNs = undefined;
  }
}
