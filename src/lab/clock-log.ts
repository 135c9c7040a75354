import { type Envelope, History } from '../analysis/history.js';
import type { Clock } from '../phc/clock.js';
import type { Daemon } from '../ptp/daemon.js';
import { InputError, lookUp } from '../sim/input-error.js';
import { NS_PER_MS, NS_PER_S } from '../sim/units.js';
import type { Lab } from './lab.js';

/** The samples that are kept as they came, shared among all clocks. This bounds the memory. */
const SAMPLES = 2 ** 19;
const SAMPLES_PER_CLOCK = { least: 64, most: 8192 };
const LARGE_LAB_CLOCKS = 128;
/** How many samples steps may add between two regular ones. */
const MAX_EXTRA_SAMPLES = 4;

interface Track {
  readonly clock: Clock;
  readonly errorNs: History;
  readonly frequencyPpb: History;
  readonly belief: { readonly daemon: Daemon; readonly offsetNs: History } | undefined;
}

export interface ClockHistory {
  readonly errorNs: Envelope;
  readonly frequencyPpb: Envelope;
  /** The offset that the built-in daemon measured; NaN while it had none, or measured another port's clock. */
  readonly believedNs: Envelope | undefined;
}

/** Evenly spaced samples. */
export interface Stretch {
  readonly fromS: number;
  readonly intervalS: number;
  readonly errorsNs: number[];
  /** The largest size, in the samples that steps added too. */
  readonly peakNs: number;
}

/** Samples every clock of a lab that is being served, for as long as it runs. All clocks share the same times. */
export class ClockLog {
  readonly #tracks = new Map<string, Track>();
  readonly #intervalNs: bigint;
  readonly #recent: number;
  #extraSamples = 0;

  /**
   * `horizonNs` says how much time is about to be rushed through. Samples thin out when it holds more than
   * would be kept, so that advancing an idle lab by years stays quick.
   */
  constructor(
    private readonly lab: Lab,
    private readonly horizonNs: () => bigint,
  ) {
    const { least, most } = SAMPLES_PER_CLOCK;
    this.#recent = Math.max(least, Math.min(most, Math.floor(SAMPLES / lab.clocks.size)));
    this.#intervalNs = lab.clocks.size > LARGE_LAB_CLOCKS ? NS_PER_S : 250n * NS_PER_MS;
    const history = (): History => new History(this.#recent >> 2, this.#recent);
    const daemons = new Map(
      [...lab.ptp.values()].flatMap((daemon) => daemon.status().ports.map(({ clock }) => [clock, daemon])),
    );
    for (const [id, clock] of lab.clocks) {
      const daemon = daemons.get(id);
      const belief = daemon && { daemon, offsetNs: history() };
      this.#tracks.set(id, { clock, errorNs: history(), frequencyPpb: history(), belief });
      // A servo may undo a step before the next regular sample.
      clock.adjusted.on((stepNs) => {
        if (stepNs !== 0n && this.#extraSamples++ < MAX_EXTRA_SAMPLES) this.#sample();
      });
    }
    this.#tick();
  }

  history(id: string): ClockHistory {
    const { errorNs, frequencyPpb, belief } = this.#track(id);
    return {
      errorNs: errorNs.envelope(),
      frequencyPpb: frequencyPpb.envelope(),
      believedNs: belief?.offsetNs.envelope(),
    };
  }

  /** The last evenly spaced run of samples between two times, among those that are kept as they came. */
  stretch(id: string, fromS: number, toS: number): Stretch {
    const { timesS, min } = this.#track(id).errorNs.envelope();
    const leastIntervalS = Number(this.#intervalNs) / 1e9;
    const stretch = { fromS, intervalS: leastIntervalS, errorsNs: [] as number[], peakNs: 0 };
    for (let at = timesS.length - 1; at >= Math.max(0, timesS.length - this.#recent); at--) {
      const timeS = timesS[at] as number;
      const count = stretch.errorsNs.length;
      const isRegular = timeS % leastIntervalS === 0 && timeS !== timesS[at - 1];
      if (timeS > toS) continue;
      if (timeS < fromS || (isRegular && count > 1 && stretch.fromS - timeS !== stretch.intervalS)) break;
      stretch.peakNs = Math.max(stretch.peakNs, Math.abs(min[at] as number));
      if (!isRegular) continue;
      if (count === 1) stretch.intervalS = stretch.fromS - timeS;
      stretch.fromS = timeS;
      stretch.errorsNs.push(min[at] as number);
    }
    stretch.errorsNs.reverse();
    return stretch;
  }

  #track(id: string): Track {
    if (this.lab.clocks.has(id) && !this.#tracks.has(id))
      throw new InputError(`${id} is a virtual clock, and those have no history`);
    return lookUp('clock', id, this.#tracks);
  }

  readonly #tick = (): void => {
    this.#sample();
    this.#extraSamples = 0;
    const neededNs = this.horizonNs() / BigInt(this.#recent);
    let stepNs = this.#intervalNs;
    while (stepNs < neededNs) stepNs *= 2n;
    this.lab.sim.timeline.after(stepNs - (this.lab.nowNs % stepNs), this.#tick);
  };

  #sample(): void {
    const { nowNs } = this.lab;
    // In two parts, so that a regular time is exact however long the lab has run.
    const timeS = Number(nowNs / NS_PER_S) + Number(nowNs % NS_PER_S) / 1e9;
    for (const [id, { clock, errorNs, frequencyPpb, belief }] of this.#tracks) {
      errorNs.add(timeS, Number(clock.errorNs));
      frequencyPpb.add(timeS, Math.round(clock.frequencyPpb * 1000) / 1000);
      const status = belief?.daemon.status();
      belief?.offsetNs.add(timeS, status?.clock === id ? (status.offsetNs ?? NaN) : NaN);
    }
  }
}
