import type { Service } from '../service.js';

export type Sample = readonly [labels: Record<string, string>, value: number];

/** A metric, read afresh at each scrape. Units are Prometheus's base units, and labels are bounded by the scenario. */
export interface Metric {
  readonly type: 'gauge' | 'counter';
  readonly help: string;
  readonly labels: readonly string[];
  /** Samples with equal labels are added up. */
  samples(service: Service): Iterable<Sample>;
}

/** By name, less the `phclab_` prefix. */
export type Metrics = Record<string, Metric>;
