// The estimators of NIST SP 1065, each linear in the samples for one tau. `x` is evenly spaced time error in
// nanoseconds with NaN where a sample is missing, and tau is `m` intervals. A term that needs a missing
// sample is left out; with no terms left the result is null.

/** The statistics at one observation interval. */
export interface TauPoint {
  readonly tauS: number;
  readonly oadev: number | null;
  readonly mdev: number | null;
  readonly tdevNs: number | null;
  readonly mtieNs: number | null;
}

const secondDifference = (x: Float64Array, at: number, m: number): number =>
  (x[at + 2 * m] as number) - (x[at + m] as number) - ((x[at + m] as number) - (x[at] as number));

function oadev(x: Float64Array, m: number, tauS: number): number | null {
  let squares = 0;
  let terms = 0;
  for (let at = 0; at + 2 * m < x.length; at++) {
    const term = secondDifference(x, at, m);
    if (Number.isNaN(term)) continue;
    squares += term * term;
    terms++;
  }
  return terms === 0 ? null : Math.sqrt(squares / (2 * terms)) / (tauS * 1e9);
}

export function tdevNs(x: Float64Array, m: number): number | null {
  let squares = 0;
  let terms = 0;
  // The sum of the last `m` second differences, and how many in a row have been whole.
  let sum = 0;
  let whole = 0;
  for (let at = 0; at + 2 * m < x.length; at++) {
    const entering = secondDifference(x, at, m);
    if (Number.isNaN(entering)) {
      sum = whole = 0;
      continue;
    }
    sum += entering;
    if (++whole > m) sum -= secondDifference(x, at - m, m);
    if (whole < m) continue;
    squares += sum * sum;
    terms++;
  }
  return terms === 0 ? null : Math.sqrt(squares / (6 * terms)) / m;
}

/** The widest range in any `m + 1` consecutive samples, and the index at which it is first reached. */
export function widestRange(x: Float64Array, m: number): { rangeNs: number; at: number } | null {
  // Each queue holds the indices that could still become the window's extreme, the present one first.
  const [highs, lows] = [new Int32Array(x.length), new Int32Array(x.length)];
  let [highHead, highTail, lowHead, lowTail] = [0, 0, 0, 0];
  let [rangeNs, widestAt, previous] = [-1, 0, -Infinity];
  for (let at = 0; at < x.length; at++) {
    const value = x[at] as number;
    if (Number.isNaN(value)) continue;
    while (highTail > highHead && (x[highs[highTail - 1] as number] as number) <= value) highTail--;
    while (lowTail > lowHead && (x[lows[lowTail - 1] as number] as number) >= value) lowTail--;
    highs[highTail++] = lows[lowTail++] = at;
    while ((highs[highHead] as number) < at - m) highHead++;
    while ((lows[lowHead] as number) < at - m) lowHead++;
    const range = (x[highs[highHead] as number] as number) - (x[lows[lowHead] as number] as number);
    if (range > rangeNs && at - previous <= m) [rangeNs, widestAt] = [range, at];
    previous = at;
  }
  return rangeNs < 0 ? null : { rangeNs, at: widestAt };
}

/** The counts of intervals nearest to 1, 2 and 5 times each power of ten seconds, from 1 up to `largest`. */
export function tauMultiples(intervalS: number, largest: number): number[] {
  const multiples = new Set(largest >= 1 ? [1] : []);
  for (let power = Math.floor(Math.log10(intervalS)); 10 ** power / intervalS < largest + 1; power++) {
    for (const step of [1, 2, 5]) {
      const m = Math.round((step * 10 ** power) / intervalS);
      if (m >= 1 && m <= largest) multiples.add(m);
    }
  }
  return [...multiples];
}

export const tauOf = (m: number, intervalS: number): number => Number((m * intervalS).toPrecision(12));

/** Every statistic, for taus up to a third of the series: as far as MDEV and TDEV exist. */
export function stability(errorsNs: ArrayLike<number>, intervalS: number): TauPoint[] {
  const x = errorsNs instanceof Float64Array ? errorsNs : Float64Array.from(errorsNs);
  // Most clocks of a large lab are perfect and idle.
  const constant = x.every((value) => value === x[0]);
  return tauMultiples(intervalS, Math.floor(x.length / 3)).map((m) => {
    const tauS = tauOf(m, intervalS);
    if (constant) return { tauS, oadev: 0, mdev: 0, tdevNs: 0, mtieNs: 0 };
    const tdev = tdevNs(x, m);
    return {
      tauS,
      oadev: oadev(x, m, tauS),
      mdev: tdev === null ? null : (Math.sqrt(3) * tdev) / (tauS * 1e9),
      tdevNs: tdev,
      mtieNs: widestRange(x, m)?.rangeNs ?? null,
    };
  });
}
