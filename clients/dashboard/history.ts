import type { ClockStatus } from './api.js';

const MAX_SAMPLES = 2400;

/** The clocks' latest errors since the page was opened. */
export class History {
  readonly timesS: number[] = [];
  /** By clock id, each as long as `timesS`. */
  readonly errorsNs = new Map<string, number[]>();

  add(atS: number, clocks: readonly ClockStatus[]): void {
    const sameLab = clocks.length === this.errorsNs.size && clocks.every(({ id }) => this.errorsNs.has(id));
    const lastS = this.timesS.at(-1) ?? -1;
    if (!sameLab || atS < lastS) {
      this.timesS.length = 0;
      this.errorsNs.clear();
      for (const { id } of clocks) this.errorsNs.set(id, []);
    } else if (atS === lastS) this.#drop(-1);
    else if (this.timesS.length === MAX_SAMPLES) this.#drop(0);
    this.timesS.push(atS);
    for (const { id, errorNs } of clocks) this.errorsNs.get(id)?.push(errorNs);
  }

  /** Up to `limit` of the clocks that have had any error, chosen by their largest, in the lab's order. */
  worst(limit: number): string[] {
    const peaks = [...this.errorsNs]
      .map(([id, errorsNs]) => ({ id, peakNs: Math.max(...errorsNs.map(Math.abs)) }))
      .filter(({ peakNs }) => peakNs > 0);
    const chosen = new Set(peaks.toSorted((a, b) => b.peakNs - a.peakNs).slice(0, limit));
    return peaks.filter((peak) => chosen.has(peak)).map(({ id }) => id);
  }

  #drop(at: number): void {
    for (const series of [this.timesS, ...this.errorsNs.values()]) series.splice(at, 1);
  }
}
