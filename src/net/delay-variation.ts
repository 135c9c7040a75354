import type { Noise } from '../sim/noise.js';

/** Gives each frame's extra delay, from the direction's own noise and the time since the lab began. */
export type DelayDraw = (nowNs: bigint) => number;
export type DelayVariation = (noise: Noise) => DelayDraw;

/** Marsaglia and Tsang's method, with scale 1. */
function gamma(noise: Noise, shape: number): number {
  if (shape < 1) return gamma(noise, shape + 1) * noise.uniform() ** (1 / shape);
  const d = shape - 1 / 3;
  for (;;) {
    const x = noise.normal(1);
    const v = (1 + x / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(noise.uniform()) < (x * x) / 2 + d - d * v + d * Math.log(v)) return d * v;
  }
}

/** Each has the given mean and standard deviation. */
export const DISTRIBUTIONS = {
  normal: (noise, mean, deviation) => mean + noise.normal(deviation),
  uniform: (noise, mean, deviation) => mean + Math.sqrt(12) * deviation * (noise.uniform() - 0.5),
  gamma: (noise, mean, deviation) => (gamma(noise, (mean / deviation) ** 2) * deviation ** 2) / mean,
  lognormal(noise, mean, deviation) {
    const variance = Math.log1p((deviation / mean) ** 2);
    return mean * Math.exp(noise.normal(Math.sqrt(variance)) - variance / 2);
  },
  pareto(noise, mean, deviation) {
    const shape = 1 + Math.sqrt(1 + (mean / deviation) ** 2);
    return ((mean * (shape - 1)) / shape) * noise.uniform() ** (-1 / shape);
  },
} satisfies Record<string, (noise: Noise, mean: number, deviation: number) => number>;

export function distributed(
  name: keyof typeof DISTRIBUTIONS,
  meanNs: number,
  deviationNs: number,
): DelayVariation {
  return (noise) => () => DISTRIBUTIONS[name](noise, meanNs, deviationNs);
}

/** Replays a recording without end: one entry for each frame, or with `intervalNs` one for each such stretch of time. */
export function recorded(delaysNs: readonly number[], intervalNs: bigint | undefined): DelayVariation {
  return () => {
    let frames = 0;
    return (nowNs) =>
      delaysNs[(intervalNs === undefined ? frames++ : Number(nowNs / intervalNs)) % delaysNs.length] ?? 0;
  };
}
