// The noise-generation limits of ITU-T G.8273.2, at constant temperature. docs/statistics.md gives the sources.
import { tauMultiples, tauOf, tdevNs, widestRange } from './stability.js';

export const CLOCK_CLASSES = ['A', 'B', 'C'] as const;
export type ClockClass = (typeof CLOCK_CLASSES)[number];

/** What each limit bounds. */
export const MASK_METRICS = {
  maxAbsTeNs: 'max|TE|',
  cteNs: '|cTE|',
  mtieNs: 'low-pass MTIE',
  tdevNs: 'low-pass TDEV',
  highPassNs: 'high-pass peak-to-peak',
} as const;
export type MaskMetric = keyof typeof MASK_METRICS;

/** The MTIE and TDEV masks are flat up to `MASK_SPAN_S`, and apply to the output of `lowPass`. */
export const MASKS: Readonly<Record<ClockClass, Readonly<Record<MaskMetric, number>>>> = {
  A: { maxAbsTeNs: 100, cteNs: 50, mtieNs: 40, tdevNs: 4, highPassNs: 70 },
  B: { maxAbsTeNs: 70, cteNs: 20, mtieNs: 40, tdevNs: 4, highPassNs: 70 },
  C: { maxAbsTeNs: 30, cteNs: 10, mtieNs: 10, tdevNs: 2, highPassNs: 30 },
};

/** How long a measurement lasts, and the largest tau of a mask. */
export const MASK_SPAN_S = 1000;
/** The recommendation's slowest signal is one pulse a second. */
export const MASK_MAX_INTERVAL_S = 1;
const CORNER_HZ = 0.1;

/** A metric's worst value, with the time from the first sample or the tau at which it has it. */
export interface Worst {
  readonly valueNs: number;
  readonly atS?: number;
  readonly tauS?: number;
}
export type NoiseGeneration = Record<MaskMetric, Worst>;

/** The least-squares line: its value at the middle of the samples, and its rise from one to the next. */
function lineThrough(x: Float64Array): { middle: number; slope: number } {
  const { length } = x;
  const moment = x.reduce((sum, value, at) => sum + value * (at - (length - 1) / 2), 0);
  return {
    middle: x.reduce((sum, value) => sum + value, 0) / length,
    slope: length > 1 ? (12 * moment) / (length ** 3 - length) : 0,
  };
}

/** The first-order 0.1 Hz measurement filter, by the bilinear transform. NaN stays NaN. */
export function lowPass(errorsNs: ArrayLike<number>, intervalS: number): Float64Array {
  const x = Float64Array.from(errorsNs);
  const k = Math.tan(Math.PI * CORNER_HZ * Math.min(intervalS, MASK_MAX_INTERVAL_S));
  // It starts as if it had long followed the line through the first samples, so that neither noise nor drift rings.
  const first = x.findIndex((value) => !Number.isNaN(value));
  const start = x.subarray(first, first + Math.ceil(1 / (CORNER_HZ * intervalS))).filter(Number.isFinite);
  const { middle, slope } = lineThrough(start);
  let previous = middle - (slope * (start.length + 1)) / 2;
  let output = previous - slope / (2 * k);
  return x.map((value) => {
    if (Number.isNaN(value)) return NaN;
    output += (k * (value + previous - 2 * output)) / (1 + k);
    previous = value;
    return output;
  });
}

/** The largest size of the mean of any `length` consecutive samples, and the index at which they end. */
function largestMean(x: Float64Array, length: number): { sizeNs: number; at: number } {
  let [sum, count, sizeNs, largestAt] = [0, 0, 0, 0];
  x.forEach((entering, at) => {
    const leaving = at >= length ? (x[at - length] as number) : NaN;
    if (!Number.isNaN(entering)) [sum, count] = [sum + entering, count + 1];
    if (!Number.isNaN(leaving)) [sum, count] = [sum - leaving, count - 1];
    if (at >= length - 1 && count > 0 && Math.abs(sum / count) > sizeNs)
      [sizeNs, largestAt] = [Math.abs(sum / count), at];
  });
  return { sizeNs, at: largestAt };
}

/** Measures what the masks bound, over every stretch of `MASK_SPAN_S`, or over all of a shorter series. */
export function noiseGeneration(errorsNs: ArrayLike<number>, intervalS: number): NoiseGeneration {
  const x = Float64Array.from(errorsNs);
  const low = lowPass(x, intervalS);
  const span = Math.min(Math.round(MASK_SPAN_S / intervalS), x.length);
  const mean = (length: number): Worst => {
    const { sizeNs, at } = largestMean(x, length);
    return { valueNs: sizeNs, atS: tauOf(at, intervalS) };
  };
  const range = (series: Float64Array): Worst => {
    const { rangeNs = 0, at = 0 } = widestRange(series, span) ?? {};
    return { valueNs: rangeNs, atS: tauOf(at, intervalS) };
  };
  const tdevs = tauMultiples(intervalS, Math.min(span, Math.floor(x.length / 3))).map((m): Worst => {
    return { valueNs: tdevNs(low, m) ?? 0, tauS: tauOf(m, intervalS) };
  });
  return {
    maxAbsTeNs: mean(1),
    cteNs: mean(span),
    mtieNs: range(low),
    tdevNs: tdevs.reduce((worst, next) => (next.valueNs > worst.valueNs ? next : worst), { valueNs: 0 }),
    highPassNs: range(x.map((value, at) => value - (low[at] as number))),
  };
}

/** The metrics that are over a class's limits. */
export function breaches(measured: NoiseGeneration, clockClass: ClockClass): MaskMetric[] {
  return (Object.keys(MASK_METRICS) as MaskMetric[]).filter(
    (metric) => measured[metric].valueNs > MASKS[clockClass][metric],
  );
}
