import type { Cancel } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import type { Phc } from './phc.js';
import { PtpClock } from './ptp-clock.js';
import { scaledPpmToPpb } from './timex.js';

const MAX_ADJ_PPB = 500_000_000;
/** A `freq` of this would double the rate. Times are kept in this many parts of a nanosecond. */
const SCALE = 65_536_000_000n;

/** A clock kept in software on a PHC's cycles. It starts at zero. */
export class VirtualClock extends PtpClock {
  /** Stops following the PHC. */
  readonly dispose: Cancel;
  #sinceCycles: bigint;
  #scaledNs = 0n;
  #freq = 0;

  constructor(
    sim: Sim,
    id: string,
    name: string,
    readonly parent: Phc,
  ) {
    const { crossTimestamping, noExtendedOffset, readLatencyNs, freeRunningCycles } = parent.features;
    const features = { maxAdjPpb: MAX_ADJ_PPB, name, crossTimestamping, noExtendedOffset, readLatencyNs };
    super(sim, id, features, parent.oscillator);
    this.#sinceCycles = parent.cycles.read();
    this.dispose = parent.adjusted.on((byNs) => this.adjusted.emit(freeRunningCycles ? 0n : byNs));
  }

  get frequencyPpb(): number {
    const [cyclesPpb, ownPpb] = [this.parent.cycles.frequencyPpb, scaledPpmToPpb(this.#freq)];
    return cyclesPpb + ownPpb + (cyclesPpb * ownPpb) / 1e9;
  }

  read(): bigint {
    return this.#scaledAt(this.parent.cycles.read()) / SCALE;
  }

  /** One of the PHC's stamps, in this clock's time. */
  convert(stampNs: bigint): bigint {
    return this.#scaledAt(this.parent.cyclesAt(stampNs)) / SCALE;
  }

  protected move(byNs: bigint): void {
    this.#scaledNs += byNs * SCALE;
  }

  protected tune(freq: number): void {
    const cycles = this.parent.cycles.read();
    this.#scaledNs = this.#scaledAt(cycles);
    this.#sinceCycles = cycles;
    this.#freq = freq;
  }

  #scaledAt(cycles: bigint): bigint {
    return this.#scaledNs + (cycles - this.#sinceCycles) * (SCALE + BigInt(this.#freq));
  }
}
