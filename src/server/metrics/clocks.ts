import type { Metrics } from './metric.js';

export const CLOCK_METRICS: Metrics = {
  clock_error_seconds: {
    type: 'gauge',
    help: "A clock's reading less true UTC (system clock) or true TAI (PHC).",
    labels: ['clock'],
    samples: ({ lab }) => [...lab.clocks].map(([clock, { errorNs }]) => [{ clock }, Number(errorNs) / 1e9]),
  },
  clock_frequency_error_ratio: {
    type: 'gauge',
    help: "A clock's true frequency error, adjustment included.",
    labels: ['clock'],
    samples: ({ lab }) => [...lab.clocks].map(([clock, { frequencyPpb }]) => [{ clock }, frequencyPpb / 1e9]),
  },
};
