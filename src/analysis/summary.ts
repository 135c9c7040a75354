export interface Summary {
  readonly samples: number;
  readonly maxAbsErrorNs: number;
  /** About zero, not about the mean. */
  readonly rmsErrorNs: number;
  readonly meanErrorNs: number;
}

/** Sums up errors as they come, in constant memory. With no samples every figure is 0. */
export class RunningSummary {
  #samples = 0;
  #maxAbs = 0;
  #sum = 0;
  #squares = 0;

  add(errorNs: number): void {
    this.#samples++;
    this.#maxAbs = Math.max(this.#maxAbs, Math.abs(errorNs));
    this.#sum += errorNs;
    this.#squares += errorNs * errorNs;
  }

  result(): Summary {
    const divisor = this.#samples || 1;
    return {
      samples: this.#samples,
      maxAbsErrorNs: this.#maxAbs,
      rmsErrorNs: Math.sqrt(this.#squares / divisor),
      meanErrorNs: this.#sum / divisor,
    };
  }
}

/** NaN marks a missing sample. */
export function summarize(errorsNs: Iterable<number>): Summary {
  const summary = new RunningSummary();
  for (const errorNs of errorsNs) if (!Number.isNaN(errorNs)) summary.add(errorNs);
  return summary.result();
}
