/** The flags of `struct ptp_perout_request`. */
export const PTP_PEROUT = { ONE_SHOT: 1, DUTY_CYCLE: 2, PHASE: 4 } as const;

/** What a driver says of its clock in `struct ptp_clock_info`. A feature that is left out is absent. */
export interface PhcFeatures {
  /** `max_adj`. */
  readonly maxAdjPpb: number;
  /** sysfs's `clock_name`; by default the driver's name. */
  readonly name?: string;
  /** The names of the programmable pins. With none, each channel has a fixed connector of its own. */
  readonly pins?: readonly string[];
  /** `n_ext_ts`. */
  readonly extTsChannels?: number;
  /** The edges that an input stamps: those asked for (the default), always both, or always the rising one. */
  readonly extTsEdges?: 'selectable' | 'both' | 'rising';
  /** `n_per_out`. */
  readonly perOutChannels?: number;
  /** The flags that a periodic output takes. */
  readonly perOutFlags?: readonly (keyof typeof PTP_PEROUT)[];
  /** Whether it takes `PTP_ENABLE_PPS`. */
  readonly pps?: boolean;
  /** `getcrosststamp`, for `PTP_SYS_OFFSET_PRECISE`. */
  readonly crossTimestamping?: boolean;
  /** True for a driver with no `gettimex64`, which refuses `PTP_SYS_OFFSET_EXTENDED`. */
  readonly noExtendedOffset?: boolean;
  /** `getmaxphase`: the largest `ADJ_OFFSET`. */
  readonly maxPhaseAdjNs?: number;
  /** `getcycles64`: virtual clocks run on a counter of their own, so the PHC can still be steered. */
  readonly freeRunningCycles?: boolean;
  /** How long one read of the clock takes. */
  readonly readLatencyNs?: number;
}
