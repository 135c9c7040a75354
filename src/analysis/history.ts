/** The lowest and highest value from each time until the next. */
export interface Envelope {
  readonly timesS: number[];
  readonly min: number[];
  readonly max: number[];
}

/**
 * A series of any length in bounded memory. The latest `recent` points are kept as they came; older ones share
 * at most `buckets` entries, each with the extremes of its points, so no peak is ever lost. Histories of one
 * size that are given the same times have the same `timesS`.
 */
export class History {
  readonly #old: Envelope = { timesS: [], min: [], max: [] };
  readonly #recent: Envelope = { timesS: [], min: [], max: [] };
  /** Where the oldest recent point is, once the ring has filled. */
  #head = 0;
  #pointsPerBucket = 1;
  /** How many more points the last bucket takes. */
  #room = 0;

  constructor(
    private readonly buckets: number,
    private readonly recent = 0,
  ) {}

  /** Times must not go back. A point may itself be a range. */
  add(timeS: number, min: number, max = min): void {
    if (this.recent === 0) return this.#addOld(timeS, min, max);
    const ring = this.#recent;
    const at = this.#head;
    if (ring.timesS.length === this.recent)
      this.#addOld(ring.timesS[at] as number, ring.min[at] as number, ring.max[at] as number);
    put(ring, at, timeS, min, max);
    this.#head = (at + 1) % this.recent;
  }

  /** A copy, oldest first. */
  envelope(): Envelope {
    const column = (name: keyof Envelope): number[] =>
      this.#old[name].concat(this.#recent[name].slice(this.#head), this.#recent[name].slice(0, this.#head));
    return { timesS: column('timesS'), min: column('min'), max: column('max') };
  }

  #addOld(timeS: number, min: number, max: number): void {
    const old = this.#old;
    if (this.#room === 0 && old.timesS.length >= this.buckets) this.#halve();
    if (this.#room === 0) {
      put(old, old.timesS.length, timeS, min, max);
      this.#room = this.#pointsPerBucket;
    } else {
      widen(old, old.timesS.length - 1, min, max);
    }
    this.#room--;
  }

  #halve(): void {
    const old = this.#old;
    const { timesS, min, max } = old;
    timesS.forEach((timeS, at) => {
      if (at % 2 === 0) put(old, at / 2, timeS, min[at] as number, max[at] as number);
      else widen(old, at >> 1, min[at] as number, max[at] as number);
    });
    this.#room = (timesS.length % 2) * this.#pointsPerBucket;
    this.#pointsPerBucket *= 2;
    timesS.length = min.length = max.length = Math.ceil(timesS.length / 2);
  }
}

function put(envelope: Envelope, at: number, timeS: number, min: number, max: number): void {
  envelope.timesS[at] = timeS;
  envelope.min[at] = min;
  envelope.max[at] = max;
}

function widen(envelope: Envelope, at: number, min: number, max: number): void {
  if (min < (envelope.min[at] as number)) envelope.min[at] = min;
  if (max > (envelope.max[at] as number)) envelope.max[at] = max;
}
