import type { Phc } from '../phc/phc.js';
import { Interceptors } from '../sim/interceptors.js';
import type { Noise } from '../sim/noise.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import type { Stage } from '../sim/trace.js';
import type { PtpClass } from '../wire/classify.js';
import { destinationMac, type Mac, padFrame, wireTime } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import type { HwtstampConfig } from './hwtstamp.js';
import { MacFilter } from './mac-filter.js';
import { OffloadEngine, type OffloadStatus } from './offload-engine.js';
import { oneStepMessage } from './one-step.js';
import type { Cable, Port } from './port.js';
import type { NicProfile } from './profile.js';
import { type MissingStamp, Stamper, type TxStampCounters } from './stamper.js';

export type { MissingStamp };

const TX_RING_SIZE = 256;

/** A frame that the stack hands to the driver. */
export interface Transmission {
  readonly frame: Frame;
  /** Present when the sender wants a hardware stamp. */
  readonly onStamp: ((stampNs: bigint) => void) | undefined;
  /** The frame has left. */
  readonly onComplete: () => void;
  /** What the IPsec engine has added to its way to the wire. */
  readonly extraLatencyNs?: bigint;
}

/** A TX stamp on its way back to the stack. */
export interface TxStamp {
  readonly frame: Frame;
  readonly stampNs: bigint;
  readonly deliver: (stampNs: bigint) => void;
}

/** A frame on its way up to the stack. */
export interface Reception {
  readonly frame: Frame;
  readonly stampNs: bigint | undefined;
  readonly missing: MissingStamp | undefined;
  /** Present when the NIC has decrypted the frame. */
  readonly offload?: OffloadStatus;
}

/** A network card together with its driver. */
export class Nic implements Port {
  readonly macFilter: MacFilter;
  readonly stamper: Stamper;
  readonly offload: OffloadEngine | undefined;
  readonly received = new Signal<Reception>();
  readonly carrierChange = new Signal();
  /** Fires as each frame's first bit leaves or arrives. */
  readonly tap = new Signal<{ frame: Frame; direction: 'in' | 'out' }>();
  readonly txStamps = new Interceptors<TxStamp>(({ stampNs, deliver }) => {
    this.stamper.counters.stamped++;
    deliver(stampNs);
  });
  readonly receptions = new Interceptors<Reception>((reception) => this.#passUp(reception));
  readonly #noise: { tx: Noise; rx: Noise };
  #cable: Cable | undefined;
  #renegotiate: (() => void) | undefined;
  #enabled = true;
  #ringUsed = 0;
  #wireFreeAtNs = 0n;
  #lastDeliveryAtNs = 0n;

  /** `name` is `host.interface`. */
  constructor(
    private readonly sim: Sim,
    readonly name: string,
    readonly profile: NicProfile,
    readonly mac: Mac,
    readonly phc: Phc | undefined,
  ) {
    this.macFilter = new MacFilter(mac);
    this.stamper = new Stamper(name, profile, phc);
    this.offload = profile.ipsec && new OffloadEngine(name, profile.ipsec);
    this.#noise = { tx: sim.noise(`${name}/tx-latency`), rx: sim.noise(`${name}/rx-latency`) };
  }

  get maxSpeedBps(): number {
    return this.profile.speedBps;
  }

  /** The negotiated speed. */
  get speedBps(): number {
    return this.#cable?.speedBps ?? this.profile.speedBps;
  }

  /** A NIC with no link in the scenario has a carrier, as if plugged into an empty switch. */
  get carrier(): boolean {
    return this.#cable?.carrier ?? this.#enabled;
  }

  get enabled(): boolean {
    return this.#enabled;
  }

  get hwtstamp(): HwtstampConfig {
    return this.stamper.config;
  }

  get txStampCounters(): TxStampCounters {
    return { ...this.stamper.counters };
  }

  get ringFull(): boolean {
    return this.#ringUsed >= TX_RING_SIZE;
  }

  setEnabled(enabled: boolean): void {
    this.#enabled = enabled;
    if (this.#renegotiate) this.#renegotiate();
    else this.carrierChanged();
  }

  plug(cable: Cable, renegotiate: () => void): void {
    this.#cable = cable;
    this.#renegotiate = renegotiate;
  }

  carrierChanged(): void {
    this.carrierChange.emit();
  }

  /** Queues a frame for the wire. Returns why a stamp that was asked for will not come; a one-step message needs none. */
  transmit({ frame, onStamp, onComplete, extraLatencyNs }: Transmission): MissingStamp | undefined {
    const { timeline } = this.sim;
    const { stamper } = this;
    const oneStep = oneStepMessage(stamper.config.txType, frame.bytes);
    const missing = oneStep
      ? stamper.overrides.oneStep.apply(undefined, frame)
      : onStamp && stamper.claimSlot(frame);
    const bytes = padFrame(frame.bytes);
    const padded = bytes === frame.bytes ? frame : { id: frame.id, bytes };
    const { frameNs, slotNs } = wireTime(bytes.length, this.speedBps);
    let startAtNs = timeline.nowNs + BigInt(this.#latencyNs(this.profile.txLatencyNs, this.#noise.tx));
    if (extraLatencyNs) startAtNs += extraLatencyNs;
    if (startAtNs < this.#wireFreeAtNs) startAtNs = this.#wireFreeAtNs;
    this.#wireFreeAtNs = startAtNs + slotNs;
    this.#ringUsed++;

    timeline.at(startAtNs, () => {
      let stamp: TxStamp | undefined;
      if (missing) this.#send(padded, missing);
      else if (oneStep) this.#sendOneStep(padded, oneStep);
      else {
        stamp = onStamp && { frame: padded, stampNs: stamper.stampNs(), deliver: onStamp };
        this.#send(padded, stamp?.stampNs);
      }
      timeline.after(frameNs, () => {
        if (stamp) this.#returnStamp(stamp);
        this.#ringUsed--;
        onComplete();
      });
    });
    return missing;
  }

  /** Accounts for a stamp that was taken and will not reach the stack. */
  loseTxStamp({ frame }: TxStamp, why: MissingStamp): void {
    this.stamper.counters.lost++;
    this.#trace(frame, 'error-queue', why);
  }

  receive(frame: Frame): void {
    const { timeline } = this.sim;
    if (this.tap.active) this.tap.emit({ frame, direction: 'in' });
    if (!this.macFilter.accepts(destinationMac(frame.bytes))) return;
    const stamp = this.stamper.stampArrival(frame);
    this.#trace(frame, 'receive', stamp);
    const reception =
      typeof stamp === 'bigint'
        ? { frame, stampNs: stamp, missing: undefined }
        : { frame, stampNs: undefined, missing: stamp };

    const { frameNs } = wireTime(frame.bytes.length, this.speedBps);
    const latencyNs = BigInt(this.#latencyNs(this.profile.rxLatencyNs, this.#noise.rx));
    const dueAtNs = timeline.nowNs + frameNs + latencyNs;
    // One RX ring: a frame never overtakes the one before it.
    if (dueAtNs > this.#lastDeliveryAtNs) this.#lastDeliveryAtNs = dueAtNs;
    timeline.at(this.#lastDeliveryAtNs, () => this.receptions.pass(reception));
  }

  #send(frame: Frame, stamp: bigint | MissingStamp | undefined, note?: string): void {
    this.#trace(frame, 'wire', stamp, note);
    if (this.tap.active) this.tap.emit({ frame, direction: 'out' });
    this.#cable?.send(frame);
  }

  #sendOneStep(frame: Frame, message: PtpClass): void {
    const stampNs = this.stamper.stampNs();
    const note = 'One-step: the time went into the message, and no stamp goes to the error queue.';
    this.#send(this.stamper.rewrite(frame, message, stampNs), stampNs, note);
  }

  #returnStamp(stamp: TxStamp): void {
    const { txStampLatencyNs } = this.profile;
    if (txStampLatencyNs === 0) this.#fetchStamp(stamp);
    else this.sim.timeline.after(BigInt(txStampLatencyNs), () => this.#fetchStamp(stamp));
  }

  #fetchStamp(stamp: TxStamp): void {
    this.stamper.freeSlot();
    this.txStamps.pass(stamp);
  }

  #passUp(reception: Reception): void {
    const result = this.offload?.ingress(reception.frame);
    if (!this.offload || !result) return this.received.emit(reception);
    const { frame, status } = result;
    if (!frame) return this.#trace(reception.frame, 'drop', undefined, "The NIC's IPsec engine refused it.");
    this.sim.timeline.after(this.offload.latencyNs(status.sa), () =>
      this.received.emit({ ...reception, frame, offload: status }),
    );
  }

  #latencyNs(baseNs: number, noise: Noise): number {
    const { latencyJitterNs } = this.profile;
    return latencyJitterNs === 0 ? baseNs : baseNs + Math.round(noise.exponential(latencyJitterNs));
  }

  #trace(frame: Frame, stage: Stage, outcome: bigint | MissingStamp | undefined, note?: string): void {
    const { trace } = this.sim;
    if (!trace.active) return;
    const step = { packetId: frame.id, stage, where: this.name };
    if (typeof outcome === 'bigint')
      trace.emit({ ...step, stamp: { source: 'hardware', ns: outcome }, note });
    else trace.emit({ ...step, missing: outcome?.code, note: outcome?.message ?? note });
  }
}
