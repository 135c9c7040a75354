import { Findings } from './findings.js';
import { LeapSeconds, TAI_UTC_OFFSET_S } from './leap-seconds.js';
import { Noise } from './noise.js';
import { Signal } from './signal.js';
import { Timeline } from './timeline.js';
import type { TraceEvent } from './trace.js';
import { NS_PER_S } from './units.js';

/** What every part of one lab shares: true time, seeded noise, findings and the packet trace. */
export class Sim {
  readonly timeline = new Timeline();
  readonly findings = new Findings(this.timeline);
  readonly trace = new Signal<TraceEvent>();
  readonly leapSeconds = new LeapSeconds(() => this.trueTaiNs);
  readonly #startTaiNs: bigint;
  #packets = 0;

  constructor(
    readonly seed: number,
    readonly startUtcNs: bigint,
  ) {
    this.#startTaiNs = startUtcNs + BigInt(TAI_UTC_OFFSET_S) * NS_PER_S;
  }

  /** True TAI less true UTC. A leap second changes it. */
  get utcOffsetS(): number {
    return this.leapSeconds.now.utcOffsetS;
  }

  get trueTaiNs(): bigint {
    return this.#startTaiNs + this.timeline.nowNs;
  }

  get trueUtcNs(): bigint {
    return this.trueTaiNs - BigInt(this.utcOffsetS) * NS_PER_S;
  }

  /** A new stream. Name it after its source, such as `a.eth0/wander`. */
  noise(name: string): Noise {
    return new Noise(this.seed, name);
  }

  nextPacketId(): number {
    return ++this.#packets;
  }
}
