import { History } from '../analysis/history.js';
import { lowPass } from '../analysis/masks.js';
import { stability, type TauPoint } from '../analysis/stability.js';
import { RunningSummary } from '../analysis/summary.js';
import type { ClockReport, ClockSeries } from './report.js';
import { type ErrorListener, SAMPLE_INTERVAL_S } from './sampler.js';

/** What all of a lab's clocks may keep together, and the least and most for one. */
const SAMPLES = { total: 2 ** 21, least: 2 ** 8, most: 2 ** 17 };
const BUCKETS = { total: 200_000, least: 50, most: 2_000 };

const share = ({ total, least, most }: typeof SAMPLES, clocks: number): number =>
  Math.min(Math.max(Math.floor(total / clocks), least), most);

const rounded = (value: number): number => Number(value.toPrecision(7));
const roundedPoint = (point: TauPoint): TauPoint =>
  Object.fromEntries(
    Object.entries(point).map(([name, value]) => [name, value && rounded(value as number)]),
  ) as unknown as TauPoint;

/** One clock's figures for a report, in bounded memory. */
export class ClockRecord {
  readonly #summary = new RunningSummary();
  readonly #history: History;
  /** A ring of the latest samples after `settle`. */
  readonly #samples: Float64Array;
  #count = 0;
  #lastSampleS = 0;
  #peak = { sizeNs: -1, atNs: 0 };
  #last = { errorNs: 0, atNs: 0 };
  /** The extremes since the last sample. */
  #lowNs = Infinity;
  #highNs = -Infinity;

  constructor(
    readonly id: string,
    private readonly settleNs: number,
    clocksInLab: number,
  ) {
    this.#history = new History(share(BUCKETS, clocksInLab));
    this.#samples = new Float64Array(share(SAMPLES, clocksInLab));
  }

  readonly add: ErrorListener = (atNs, errorNs, isSample) => {
    const settled = atNs >= this.settleNs;
    if (settled && Math.abs(errorNs) > this.#peak.sizeNs) this.#peak = { sizeNs: Math.abs(errorNs), atNs };
    this.#last.errorNs = errorNs;
    this.#last.atNs = atNs;
    this.#lowNs = Math.min(this.#lowNs, errorNs);
    this.#highNs = Math.max(this.#highNs, errorNs);
    if (!isSample) return;
    this.#lastSampleS = atNs / 1e9;
    this.#history.add(this.#lastSampleS, this.#lowNs, this.#highNs);
    this.#lowNs = Infinity;
    this.#highNs = -Infinity;
    if (!settled) return;
    this.#summary.add(errorNs);
    this.#samples[this.#count++ % this.#samples.length] = errorNs;
  };

  report(): ClockReport {
    const { errorNs, atNs } = this.#last;
    const peak = this.#peak.sizeNs < 0 ? { sizeNs: Math.abs(errorNs), atNs } : this.#peak;
    const kept = this.#keptSamples();
    // A run too short for a sample has only its last reading to give.
    const { rmsErrorNs, meanErrorNs } =
      kept.length > 0 ? this.#summary.result() : { rmsErrorNs: Math.abs(errorNs), meanErrorNs: errorNs };
    return {
      maxAbsErrorNs: peak.sizeNs,
      maxAtS: peak.atNs / 1e9,
      rmsErrorNs: Number(rmsErrorNs.toFixed(3)),
      meanErrorNs: Number(meanErrorNs.toFixed(3)) || 0,
      samples: this.#count,
      tausFromS: this.#lastSampleS - Math.max(kept.length - 1, 0) * SAMPLE_INTERVAL_S,
      taus: stability(kept, SAMPLE_INTERVAL_S).map(roundedPoint),
    };
  }

  series(): ClockSeries {
    const errorNs = this.#history.envelope();
    if (this.#last.atNs / 1e9 > this.#lastSampleS) {
      errorNs.timesS.push(this.#last.atNs / 1e9);
      errorNs.min.push(this.#lowNs);
      errorNs.max.push(this.#highNs);
    }
    const filtered = lowPass(this.#keptSamples(), SAMPLE_INTERVAL_S);
    return { id: this.id, errorNs, filteredTaus: stability(filtered, SAMPLE_INTERVAL_S).map(roundedPoint) };
  }

  #keptSamples(): Float64Array {
    const ring = this.#samples;
    if (this.#count <= ring.length) return ring.subarray(0, this.#count);
    return ring.map((_, at) => ring[(this.#count + at) % ring.length] as number);
  }
}
