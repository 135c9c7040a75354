import type { Cable, Port } from '../nic/port.js';
import { Interceptors } from '../sim/interceptors.js';
import type { Cancel } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { wireTime } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import type { DelayVariation } from './delay-variation.js';

export interface LinkSpec {
  readonly delayNs: bigint;
  /** The mean of an exponential extra delay, drawn for each frame. */
  readonly jitterNs: number;
  /** Added from the first end to the second, and taken off the other way. */
  readonly asymmetryNs: bigint;
  readonly loss: number;
  /** A further delay for each frame. The whole delay never falls below zero. */
  readonly variation: DelayVariation | undefined;
  /** Undefined takes the fastest that both ends can do. */
  readonly speedBps: number | undefined;
}

/** A frame about to cross a link. */
export interface Crossing {
  readonly frame: Frame;
  /** True from the first end to the second. */
  readonly forward: boolean;
  readonly delayNs: bigint;
}

const DEFAULT_SPEED_BPS = 1e9;

/** A full-duplex cable. */
export class Link {
  readonly speedBps: number;
  readonly crossings = new Interceptors<Crossing>((crossing) => this.#carry(crossing));
  #cuts = 0;
  #carrier = true;

  constructor(
    private readonly sim: Sim,
    readonly name: string,
    readonly ends: readonly [Port, Port],
    readonly spec: LinkSpec,
  ) {
    const limits = ends.flatMap((end) => end.maxSpeedBps ?? []);
    this.speedBps = spec.speedBps ?? (limits.length > 0 ? Math.min(...limits) : DEFAULT_SPEED_BPS);
    ends.forEach((end, at) => end.plug(this.#cable(at === 0), () => this.#renegotiate()));
  }

  get carrier(): boolean {
    return this.#carrier;
  }

  /** Takes the carrier away until the result is called. */
  cut(): Cancel {
    let cut = true;
    this.#cuts++;
    this.#renegotiate();
    return () => {
      if (cut) this.#cuts--;
      cut = false;
      this.#renegotiate();
    };
  }

  /** How long a frame keeps the next one off this link. */
  slotNs({ bytes }: Frame): bigint {
    return wireTime(bytes.length, this.speedBps).slotNs;
  }

  /** Notes in the trace that a frame ends here. */
  drop(frame: Frame, note: string): void {
    this.sim.trace.emit({ packetId: frame.id, stage: 'drop', where: this.name, note });
  }

  #renegotiate(): void {
    const carrier = this.#cuts === 0 && this.ends.every((end) => end.enabled);
    if (carrier === this.#carrier) return;
    this.#carrier = carrier;
    for (const end of this.ends) end.carrierChanged();
  }

  #cable(forward: boolean): Cable {
    const { delayNs, jitterNs, asymmetryNs, loss } = this.spec;
    const stream = `${this.name}/${forward ? 'forward' : 'back'}`;
    const jitterNoise = this.sim.noise(`${stream}/jitter`);
    const lossNoise = this.sim.noise(`${stream}/loss`);
    const vary = this.spec.variation?.(this.sim.noise(`${stream}/variation`));
    const baseNs = forward ? delayNs + asymmetryNs : delayNs - asymmetryNs;
    const hasCarrier = (): boolean => this.#carrier;
    return {
      speedBps: this.speedBps,
      get carrier() {
        return hasCarrier();
      },
      send: (frame) => {
        if (!this.#carrier) return this.drop(frame, 'The link has no carrier.');
        if (loss > 0 && lossNoise.chance(loss)) return this.drop(frame, 'Lost on the link.');
        const extraNs =
          (jitterNs > 0 ? jitterNoise.exponential(jitterNs) : 0) + (vary?.(this.sim.timeline.nowNs) ?? 0);
        this.crossings.pass({
          frame,
          forward,
          delayNs: extraNs === 0 ? baseNs : baseNs + BigInt(Math.round(extraNs)),
        });
      },
    };
  }

  #carry({ frame, forward, delayNs }: Crossing): void {
    const receiver = this.ends[forward ? 1 : 0];
    this.sim.timeline.after(delayNs, () => {
      if (this.#carrier) receiver.receive(frame);
      else this.drop(frame, 'The link lost its carrier.');
    });
  }
}
