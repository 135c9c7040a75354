import type { PtpClock } from '../phc/ptp-clock.js';
import type { SystemClock, SystemClockId } from '../phc/system-clock.js';
import { VirtualClock } from '../phc/virtual-clock.js';

/** One read of a PHC, between two readings of a system clock. */
export interface OffsetSample {
  readonly beforeNs: bigint;
  readonly phcNs: bigint;
  readonly afterNs: bigint;
}

const earlier = (nowNs: bigint, frequencyPpb: number, agoNs: bigint): bigint =>
  nowNs - agoNs - BigInt(Math.round((Number(agoNs) * frequencyPpb) / 1e9));

const sum = (values: readonly bigint[]): bigint => values.reduce((total, value) => total + value, 0n);

/**
 * Reads of a PHC that take time, for calls that take none: a call reports the reads that end as it is made.
 * The PHC is latched half-way through its usual latency, and any further delay falls on the way back.
 */
export class PhcReader {
  /** How long each read takes that `begin` has announced. */
  #begunNs: bigint[] = [];

  constructor(
    private readonly phc: PtpClock,
    private readonly system: SystemClock,
  ) {}

  /** How long the next `count` reads take together. */
  begin(count: number): bigint {
    this.#begunNs = this.#durations(count);
    return sum(this.#begunNs);
  }

  read(): bigint {
    this.#finish(1);
    return this.phc.read();
  }

  sample(count: number, id: SystemClockId): OffsetSample[] {
    const { phc, system } = this;
    const [phcNs, systemNs] = [phc.read(), system.read(id)];
    const systemPpb = id === 'MONOTONIC_RAW' ? system.oscillator.frequencyPpb : system.frequencyPpb;
    const durationsNs = this.#finish(count);
    let agoNs = sum(durationsNs);
    return durationsNs.map((durationNs) => {
      const beganAgoNs = agoNs;
      agoNs -= durationNs;
      return {
        beforeNs: earlier(systemNs, systemPpb, beganAgoNs),
        phcNs: earlier(phcNs, phc.frequencyPpb, beganAgoNs - this.#latencyNs / 2n),
        afterNs: earlier(systemNs, systemPpb, agoNs),
      };
    });
  }

  get #latencyNs(): bigint {
    return BigInt(Math.round(this.phc.features.readLatencyNs ?? 0));
  }

  #finish(count: number): bigint[] {
    const durationsNs = this.#begunNs.length === count ? this.#begunNs : this.#durations(count);
    this.#begunNs = [];
    return durationsNs;
  }

  #durations(count: number): bigint[] {
    const { phc } = this;
    const delays = [...phc.readDelays, ...(phc instanceof VirtualClock ? phc.parent.readDelays : [])];
    return Array.from({ length: count }, () => this.#latencyNs + sum(delays.map((delay) => delay())));
  }
}
