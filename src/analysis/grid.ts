/** A stretch between two samples in which others are missing. */
export interface Gap {
  readonly fromS: number;
  readonly untilS: number;
  readonly missing: number;
}

/** Samples placed on evenly spaced slots, which the stability statistics need. */
export interface Grid {
  readonly intervalS: number;
  readonly gaps: Gap[];
  /** The times of the samples that are more than a quarter of an interval from any slot. */
  readonly unevenAtS: number[];
  /** NaN where a sample is missing. Undefined if the samples are too uneven or too sparse to place. */
  readonly errorsNs: Float64Array | undefined;
}

const MOST_UNEVEN = 0.2;
/** Keeps the work in proportion to the samples. */
const MOST_SLOTS_PER_SAMPLE = 20;
/** Stamps jitter, and the clock behind them is off a little, so a rate this near a round one is taken for it. */
const ROUND_TOLERANCE = 0.005;

function intervalOf(steps: Float64Array): number {
  const median = steps.toSorted()[(steps.length - 1) >> 1] as number;
  const usual = steps.filter((step) => Math.abs(step - median) <= median / 2);
  const mean = usual.reduce((sum, step) => sum + step, 0) / usual.length;
  const exact = usual.every((step) => Math.abs(step - median) < median * 1e-6);
  const round = [2 ** Math.round(Math.log2(mean)), Number(mean.toPrecision(1)), Number(mean.toPrecision(2))];
  const tolerance = mean * (exact ? 1e-6 : ROUND_TOLERANCE);
  return round.find((value) => Math.abs(value - mean) <= tolerance) ?? Number(mean.toPrecision(6));
}

/** Needs two samples or more, in order of time. */
export function onGrid(timesS: readonly number[], errorsNs: readonly number[]): Grid {
  const steps = Float64Array.from(timesS.slice(1), (timeS, at) => timeS - (timesS[at] as number));
  const intervalS = intervalOf(steps);
  const [gaps, unevenAtS]: [Gap[], number[]] = [[], []];
  const slots = [0];
  // Counting from the sample before, not from the first, keeps a slow drift of the stamps from adding up.
  steps.forEach((step, at) => {
    const [fromS, untilS] = [timesS[at] as number, timesS[at + 1] as number];
    const count = Math.max(Math.round(step / intervalS), 1);
    if (count > 1) gaps.push({ fromS, untilS, missing: count - 1 });
    else if (!(Math.abs(step / intervalS - 1) <= 0.25)) unevenAtS.push(untilS);
    // No tau reaches across a gap as long as all the samples, so a longer one need not be laid out.
    slots.push((slots[at] as number) + Math.min(count, timesS.length + 1));
  });
  const length = (slots.at(-1) as number) + 1;
  if (!(unevenAtS.length <= steps.length * MOST_UNEVEN && length <= timesS.length * MOST_SLOTS_PER_SAMPLE))
    return { intervalS, gaps, unevenAtS, errorsNs: undefined };
  const placed = new Float64Array(length).fill(NaN);
  slots.forEach((slot, at) => (placed[slot] = errorsNs[at] as number));
  return { intervalS, gaps, unevenAtS, errorsNs: placed };
}
