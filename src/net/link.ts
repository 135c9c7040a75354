import type { Cable, Port } from '../nic/port.js';
import { Interceptors } from '../sim/interceptors.js';
import type { Cancel } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { slotNs } from '../wire/ethernet.js';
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

/** One direction of a link. It holds all that a frame needs, so that a flood reads one object for each link. */
class Lane implements Cable {
  carrier = true;
  crossings: Interceptors<Crossing> | undefined;
  readonly speedBps: number;
  readonly #receiver: Port;
  readonly #delayNs: number;
  readonly #loses: (() => boolean) | undefined;
  readonly #extraNs: (() => number) | undefined;

  constructor(
    private readonly sim: Sim,
    private readonly link: Link,
    private readonly forward: boolean,
  ) {
    const { delayNs, jitterNs, asymmetryNs, loss, variation } = link.spec;
    const stream = `${link.name}/${forward ? 'forward' : 'back'}`;
    this.speedBps = link.speedBps;
    this.#receiver = link.ends[forward ? 1 : 0];
    this.#delayNs = Number(forward ? delayNs + asymmetryNs : delayNs - asymmetryNs);
    if (loss > 0) {
      const noise = sim.noise(`${stream}/loss`);
      this.#loses = () => noise.chance(loss);
    }
    if (jitterNs > 0 || variation) {
      const noise = sim.noise(`${stream}/jitter`);
      const vary = variation?.(sim.noise(`${stream}/variation`));
      this.#extraNs = () => Math.round(noise.exponential(jitterNs) + (vary?.(sim.timeline.nowNs) ?? 0));
    }
  }

  send(frame: Frame): void {
    if (!this.carrier) return this.link.drop(frame, 'The link has no carrier.');
    if (this.#loses?.()) return this.link.drop(frame, 'Lost on the link.');
    const delayNs = this.#delayNs + (this.#extraNs?.() ?? 0);
    if (this.crossings) this.crossings.pass({ frame, forward: this.forward, delayNs: BigInt(delayNs) });
    else this.carry(frame, delayNs);
  }

  carry(frame: Frame, delayNs: bigint | number): void {
    this.sim.timeline.call(delayNs, this, this.#arrive, frame);
  }

  #arrive(frame: Frame): void {
    if (this.carrier) this.#receiver.receive(frame);
    else this.link.drop(frame, 'The link lost its carrier.');
  }
}

/** A full-duplex cable. */
export class Link {
  readonly speedBps: number;
  readonly #forward: Lane;
  readonly #back: Lane;
  #cuts = 0;

  constructor(
    private readonly sim: Sim,
    readonly name: string,
    readonly ends: readonly [Port, Port],
    readonly spec: LinkSpec,
  ) {
    const limits = ends.flatMap((end) => end.maxSpeedBps ?? []);
    this.speedBps = spec.speedBps ?? (limits.length > 0 ? Math.min(...limits) : DEFAULT_SPEED_BPS);
    this.#forward = new Lane(sim, this, true);
    this.#back = new Lane(sim, this, false);
    ends[0].plug(this.#forward, () => this.#renegotiate());
    ends[1].plug(this.#back, () => this.#renegotiate());
  }

  get carrier(): boolean {
    return this.#forward.carrier;
  }

  get crossings(): Interceptors<Crossing> {
    return (this.#forward.crossings = this.#back.crossings ??=
      new Interceptors(({ frame, forward, delayNs }) =>
        (forward ? this.#forward : this.#back).carry(frame, delayNs),
      ));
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
    return BigInt(slotNs(bytes.length, this.speedBps));
  }

  /** Notes in the trace that a frame ends here. */
  drop(frame: Frame, note: string): void {
    this.sim.trace.emit({ packetId: frame.id, stage: 'drop', where: this.name, note });
  }

  #renegotiate(): void {
    const carrier = this.#cuts === 0 && this.ends.every((end) => end.enabled);
    if (carrier === this.carrier) return;
    this.#forward.carrier = this.#back.carrier = carrier;
    for (const end of this.ends) end.carrierChanged();
  }
}
