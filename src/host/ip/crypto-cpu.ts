import type { Timeline } from '../../sim/timeline.js';

/** An estimate for AES with processor support. */
const PER_PACKET_NS = 2_000;
const PER_BYTE_NS = 0.5;

/** The time that software ESP takes, one packet after another. */
export class CryptoCpu {
  #freeAtNs = 0n;

  constructor(private readonly timeline: Timeline) {}

  run(bytes: number, done: () => void): void {
    const { nowNs } = this.timeline;
    this.#freeAtNs =
      (this.#freeAtNs > nowNs ? this.#freeAtNs : nowNs) +
      BigInt(Math.round(PER_PACKET_NS + bytes * PER_BYTE_NS));
    this.timeline.at(this.#freeAtNs, done);
  }
}
