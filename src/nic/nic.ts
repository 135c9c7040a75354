import type { Phc } from '../phc/phc.js';
import { Interceptors } from '../sim/interceptors.js';
import type { Noise } from '../sim/noise.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import type { Stage } from '../sim/trace.js';
import { carriesEsp, type PtpClass } from '../wire/classify.js';
import { frameNs, type Mac, padFrame, slotNs } from '../wire/ethernet.js';
import { Frame } from '../wire/frame.js';
import { type NicClient, Reception, type Transmission } from './client.js';
import type { HwtstampConfig } from './hwtstamp.js';
import { MacFilter } from './mac-filter.js';
import { OffloadEngine } from './offload-engine.js';
import { oneStepMessage } from './one-step.js';
import type { Cable, Port } from './port.js';
import type { NicProfile } from './profile.js';
import { type MissingStamp, Stamper, type TxStampCounters } from './stamper.js';

const TX_RING_SIZE = 256;

/** A transmission in the TX ring. */
interface Descriptor {
  readonly transmission: Transmission;
  /** Padded. */
  readonly frame: Frame;
  readonly oneStep: PtpClass | undefined;
  readonly missing: MissingStamp | undefined;
  stampNs: bigint | undefined;
}

/** A TX stamp on its way back to the stack. */
export interface TxStamp {
  readonly frame: Frame;
  readonly stampNs: bigint;
  readonly transmission: Transmission;
}

/** A network card together with its driver. */
export class Nic implements Port {
  readonly macFilter: MacFilter;
  readonly stamper: Stamper;
  #speedBps: number;
  #lastDeliveryS = 0;
  #lastDeliveryNs = 0;
  // These three are made on first use, so that a frame need not look into them.
  #tap: Signal<{ frame: Frame; direction: 'in' | 'out' }> | undefined;
  #receptions: Interceptors<Reception> | undefined;
  #txStamps: Interceptors<TxStamp> | undefined;
  readonly offload: OffloadEngine | undefined;
  client: NicClient | undefined;
  #cable: Cable | undefined;
  #ringUsed = 0;
  #wireFreeS = 0;
  #wireFreeNs = 0;
  readonly #noise: { tx: Noise; rx: Noise };
  #renegotiate: (() => void) | undefined;
  #enabled = true;

  /** `name` is `host.interface`. */
  constructor(
    private readonly sim: Sim,
    readonly name: string,
    readonly profile: NicProfile,
    readonly mac: Mac,
    readonly phc: Phc | undefined,
  ) {
    this.#speedBps = profile.speedBps;
    this.macFilter = new MacFilter(mac);
    this.stamper = new Stamper(name, profile, phc);
    this.offload = profile.ipsec && new OffloadEngine(name, profile.ipsec);
    this.#noise = { tx: sim.noise(`${name}/tx-latency`), rx: sim.noise(`${name}/rx-latency`) };
  }

  /** Fires as each frame's first bit leaves or arrives. */
  get tap(): Signal<{ frame: Frame; direction: 'in' | 'out' }> {
    return (this.#tap ??= new Signal());
  }

  get txStamps(): Interceptors<TxStamp> {
    return (this.#txStamps ??= new Interceptors((stamp) => this.#handOver(stamp)));
  }

  get receptions(): Interceptors<Reception> {
    return (this.#receptions ??= new Interceptors((reception) => this.#passUp(reception)));
  }

  get maxSpeedBps(): number {
    return this.profile.speedBps;
  }

  /** The negotiated speed. */
  get speedBps(): number {
    return this.#speedBps;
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
    this.#speedBps = cable.speedBps;
    this.#renegotiate = renegotiate;
  }

  carrierChanged(): void {
    this.client?.carrierChanged();
  }

  /** Queues a frame for the wire. Returns why a stamp that was asked for will not come; a one-step message needs none. */
  transmit(transmission: Transmission): MissingStamp | undefined {
    const { timeline } = this.sim;
    const { stamper } = this;
    const { frame, wantsStamp, extraLatencyNs } = transmission;
    const oneStep = oneStepMessage(stamper.txType, frame.bytes);
    const missing = oneStep
      ? stamper.overrides.oneStep.apply(undefined, frame)
      : wantsStamp
        ? stamper.claimSlot(frame)
        : undefined;
    const bytes = padFrame(frame.bytes);
    const padded = bytes === frame.bytes ? frame : new Frame(frame.id, bytes);
    const latencyNs = this.#latencyNs('tx') + extraLatencyNs;
    const startInNs = Math.max(latencyNs, timeline.nsUntil(this.#wireFreeS, this.#wireFreeNs));
    this.#wireFreeS = timeline.now.s;
    this.#wireFreeNs = timeline.now.ns + startInNs + slotNs(bytes.length, this.#speedBps);
    this.#ringUsed++;
    const descriptor = { transmission, frame: padded, oneStep, missing, stampNs: undefined };
    timeline.call(startInNs, this, this.#start, descriptor);
    return missing;
  }

  /** Accounts for a stamp that was taken and will not reach the stack. */
  loseTxStamp({ frame }: TxStamp, why: MissingStamp): void {
    this.stamper.counters.lost++;
    this.#trace(frame, 'error-queue', why);
  }

  receive(frame: Frame): void {
    const { timeline } = this.sim;
    this.#tap?.emit({ frame, direction: 'in' });
    if (!this.macFilter.accepts(frame.bytes)) return;
    const stamp = this.stamper.stampArrival(frame);
    this.#trace(frame, 'receive', stamp);
    const latencyNs = frameNs(frame.bytes.length, this.#speedBps) + this.#latencyNs('rx');
    // One RX ring: a frame never overtakes the one before it.
    const dueInNs = Math.max(latencyNs, timeline.nsUntil(this.#lastDeliveryS, this.#lastDeliveryNs));
    this.#lastDeliveryS = timeline.now.s;
    this.#lastDeliveryNs = timeline.now.ns + dueInNs;
    timeline.call(dueInNs, this, this.#deliver, new Reception(frame, stamp));
  }

  #start(descriptor: Descriptor): void {
    const { transmission, frame, oneStep, missing } = descriptor;
    if (missing) this.#send(frame, missing);
    else if (oneStep) this.#sendOneStep(frame, oneStep);
    else {
      if (transmission.wantsStamp) descriptor.stampNs = this.stamper.stampNs();
      this.#send(frame, descriptor.stampNs);
    }
    this.sim.timeline.call(frameNs(frame.bytes.length, this.#speedBps), this, this.#complete, descriptor);
  }

  #complete({ transmission, frame, stampNs }: Descriptor): void {
    if (stampNs !== undefined) this.#returnStamp({ frame, stampNs, transmission });
    this.#ringUsed--;
    transmission.completed();
  }

  #send(frame: Frame, stamp: bigint | MissingStamp | undefined, note?: string): void {
    this.#trace(frame, 'wire', stamp, note);
    this.#tap?.emit({ frame, direction: 'out' });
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
    else this.sim.timeline.call(txStampLatencyNs, this, this.#fetchStamp, stamp);
  }

  #fetchStamp(stamp: TxStamp): void {
    this.stamper.freeSlot();
    if (this.#txStamps) this.#txStamps.pass(stamp);
    else this.#handOver(stamp);
  }

  #handOver({ stampNs, transmission }: TxStamp): void {
    this.stamper.counters.stamped++;
    transmission.stamped(stampNs);
  }

  #deliver(reception: Reception): void {
    if (this.#receptions) this.#receptions.pass(reception);
    else this.#passUp(reception);
  }

  #passUp(reception: Reception): void {
    const { offload } = this;
    const result = offload && carriesEsp(reception.frame.bytes) && offload.ingress(reception.frame);
    if (!result) return this.client?.receive(reception);
    const { frame, status } = result;
    if (!frame) return this.#trace(reception.frame, 'drop', undefined, "The NIC's IPsec engine refused it.");
    this.sim.timeline.after(offload.latencyNs(status.sa), () =>
      this.client?.receive(new Reception(frame, reception.stampNs ?? reception.missing, status)),
    );
  }

  #latencyNs(direction: 'tx' | 'rx'): number {
    const { txLatencyNs, rxLatencyNs, latencyJitterNs } = this.profile;
    const baseNs = direction === 'tx' ? txLatencyNs : rxLatencyNs;
    return latencyJitterNs === 0
      ? baseNs
      : baseNs + Math.round(this.#noise[direction].exponential(latencyJitterNs));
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
