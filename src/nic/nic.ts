import type { Phc } from '../phc/phc.js';
import { SysError } from '../sim/errno.js';
import type { FindingCode } from '../sim/finding-codes.js';
import { Interceptors } from '../sim/interceptors.js';
import type { Noise } from '../sim/noise.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { destinationMac, type Mac, padFrame, wireTime } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import {
  FILTER_MATCHES,
  HWTSTAMP_OFF,
  type HwtstampConfig,
  RX_FILTERS,
  type RxFilter,
  type TxType,
} from './hwtstamp.js';
import { MacFilter } from './mac-filter.js';
import { OffloadEngine, type OffloadStatus } from './offload-engine.js';
import type { Cable, Port } from './port.js';
import type { NicProfile } from './profiles.js';
import { SOF_TIMESTAMPING } from './timestamping-flags.js';

const TX_RING_SIZE = 256;

/** Why a frame has no hardware stamp. It becomes a finding if a program wanted one. */
export interface MissingStamp {
  readonly code: FindingCode;
  readonly message: string;
}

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

/** What `ETHTOOL_GET_TS_INFO` says, less the PHC's index. */
export interface TimestampingCapabilities {
  readonly soTimestamping: number;
  readonly txTypes: readonly TxType[];
  readonly rxFilters: readonly RxFilter[];
}

/** A network card together with its driver. */
export class Nic implements Port {
  readonly macFilter: MacFilter;
  readonly offload: OffloadEngine | undefined;
  readonly received = new Signal<Reception>();
  readonly carrierChange = new Signal();
  /** Fires as each frame's first bit leaves or arrives. */
  readonly tap = new Signal<{ frame: Frame; direction: 'in' | 'out' }>();
  readonly txStamps = new Interceptors<TxStamp>((stamp) => stamp.deliver(stamp.stampNs));
  readonly receptions = new Interceptors<Reception>((reception) => this.#passUp(reception));
  readonly #noise: { tx: Noise; rx: Noise };
  #config = HWTSTAMP_OFF;
  #filterMiss: MissingStamp;
  #cable: Cable | undefined;
  #renegotiate: (() => void) | undefined;
  #enabled = true;
  #ringUsed = 0;
  #slotsUsed = 0;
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
    this.offload = profile.ipsec && new OffloadEngine(name, profile.ipsec);
    this.#noise = { tx: sim.noise(`${name}/tx-latency`), rx: sim.noise(`${name}/rx-latency`) };
    this.#filterMiss = this.#describeFilterMiss();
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
    return this.#config;
  }

  get ringFull(): boolean {
    return this.#ringUsed >= TX_RING_SIZE;
  }

  get capabilities(): TimestampingCapabilities {
    const { TX_SOFTWARE, RX_SOFTWARE, SOFTWARE, TX_HARDWARE, RX_HARDWARE, RAW_HARDWARE } = SOF_TIMESTAMPING;
    const applied = Object.values(this.profile.rxFilters);
    return {
      soTimestamping:
        TX_SOFTWARE | RX_SOFTWARE | SOFTWARE | (this.phc ? TX_HARDWARE | RX_HARDWARE | RAW_HARDWARE : 0),
      txTypes: this.profile.txTypes,
      rxFilters: RX_FILTERS.filter((filter) => applied.includes(filter)),
    };
  }

  setEnabled(enabled: boolean): void {
    this.#enabled = enabled;
    if (this.#renegotiate) this.#renegotiate();
    else this.carrierChanged();
  }

  /** Returns what was applied, which may stamp more than was asked for. */
  setHwtstamp(config: HwtstampConfig): HwtstampConfig {
    if (!this.phc) throw new SysError('EOPNOTSUPP', `${this.name} has no hardware timestamping`);
    if (!this.profile.txTypes.includes(config.txType)) {
      throw new SysError('ERANGE', `${this.name} does not support tx_type ${config.txType}`);
    }
    const rxFilter = this.profile.rxFilters[config.rxFilter];
    if (!rxFilter) throw new SysError('ERANGE', `${this.name} does not support rx_filter ${config.rxFilter}`);
    this.#config = { ...config, rxFilter };
    this.#filterMiss = this.#describeFilterMiss();
    return this.#config;
  }

  plug(cable: Cable, renegotiate: () => void): void {
    this.#cable = cable;
    this.#renegotiate = renegotiate;
  }

  carrierChanged(): void {
    this.carrierChange.emit();
  }

  /** Queues a frame for the wire. Returns why a stamp that was asked for will not come. */
  transmit({ frame, onStamp, onComplete, extraLatencyNs = 0n }: Transmission): MissingStamp | undefined {
    const { timeline } = this.sim;
    const missing = onStamp && this.#claimSlot();
    const padded = { id: frame.id, bytes: padFrame(frame.bytes) };
    const { frameNs, slotNs } = wireTime(padded.bytes.length, this.speedBps);
    const readyAtNs =
      timeline.nowNs + extraLatencyNs + this.#latencyNs(this.profile.txLatencyNs, this.#noise.tx);
    const startAtNs = readyAtNs > this.#wireFreeAtNs ? readyAtNs : this.#wireFreeAtNs;
    this.#wireFreeAtNs = startAtNs + slotNs;
    this.#ringUsed++;

    timeline.at(startAtNs, () => {
      this.#startFrame(padded, frameNs, missing ? undefined : onStamp, missing);
      timeline.after(frameNs, () => {
        this.#ringUsed--;
        onComplete();
      });
    });
    return missing;
  }

  receive(frame: Frame): void {
    const { timeline, trace } = this.sim;
    if (this.tap.active) this.tap.emit({ frame, direction: 'in' });
    if (!this.macFilter.accepts(destinationMac(frame.bytes))) return;
    const stampNs = FILTER_MATCHES[this.#config.rxFilter](frame.bytes) ? this.#stampNs() : undefined;
    const missing = stampNs === undefined ? this.#filterMiss : undefined;
    if (trace.active) this.#trace(frame, 'receive', stampNs, missing);

    const { frameNs } = wireTime(frame.bytes.length, this.speedBps);
    const dueAtNs = timeline.nowNs + frameNs + this.#latencyNs(this.profile.rxLatencyNs, this.#noise.rx);
    // One RX ring: a frame never overtakes the one before it.
    if (dueAtNs > this.#lastDeliveryAtNs) this.#lastDeliveryAtNs = dueAtNs;
    timeline.at(this.#lastDeliveryAtNs, () => this.receptions.pass({ frame, stampNs, missing }));
  }

  #startFrame(
    frame: Frame,
    frameNs: bigint,
    deliver: Transmission['onStamp'],
    missing: MissingStamp | undefined,
  ): void {
    const stampNs = deliver && this.#stampNs();
    if (this.sim.trace.active) this.#trace(frame, 'wire', stampNs, missing);
    if (this.tap.active) this.tap.emit({ frame, direction: 'out' });
    this.#cable?.send(frame);
    if (!deliver || stampNs === undefined) return;
    this.sim.timeline.after(frameNs + BigInt(this.profile.txStampLatencyNs), () => {
      this.#slotsUsed--;
      this.txStamps.pass({ frame, stampNs, deliver });
    });
  }

  #passUp(reception: Reception): void {
    const result = this.offload?.ingress(reception.frame);
    if (!this.offload || !result) return this.received.emit(reception);
    const { frame, status } = result;
    if (!frame)
      return this.sim.trace.emit({
        packetId: reception.frame.id,
        stage: 'drop',
        where: this.name,
        note: "The NIC's IPsec engine refused it.",
      });
    this.sim.timeline.after(this.offload.latencyNs(status.sa), () =>
      this.received.emit({ ...reception, frame, offload: status }),
    );
  }

  #claimSlot(): MissingStamp | undefined {
    if (!this.phc) return noHardwareStamps(this.name);
    if (this.#config.txType === 'OFF') {
      return {
        code: 'tx-type-off',
        message: `A hardware TX stamp was asked for, but tx_type on ${this.name} is OFF.`,
      };
    }
    if (this.#slotsUsed >= this.profile.txSlots) {
      const message = `${this.name} holds ${this.profile.txSlots} TX stamp(s) at a time, and had no room for another.`;
      return { code: 'tx-slots-busy', message };
    }
    this.#slotsUsed++;
    return undefined;
  }

  #describeFilterMiss(): MissingStamp {
    if (!this.phc) return noHardwareStamps(this.name);
    const message = `A packet had no hardware RX stamp: rx_filter ${this.#config.rxFilter} on ${this.name} did not match it.`;
    return { code: 'rx-filter-miss', message };
  }

  #stampNs(): bigint | undefined {
    const ns = this.phc?.read();
    const { resolutionNs } = this.profile;
    return ns === undefined || resolutionNs === 1 ? ns : ns - (ns % BigInt(resolutionNs));
  }

  #latencyNs(baseNs: number, noise: Noise): bigint {
    const { latencyJitterNs } = this.profile;
    return BigInt(latencyJitterNs === 0 ? baseNs : baseNs + Math.round(noise.exponential(latencyJitterNs)));
  }

  #trace(
    frame: Frame,
    stage: 'wire' | 'receive',
    ns: bigint | undefined,
    missing: MissingStamp | undefined,
  ): void {
    const stamp = ns === undefined ? undefined : ({ source: 'hardware', ns } as const);
    this.sim.trace.emit({
      packetId: frame.id,
      stage,
      where: this.name,
      stamp,
      missing: missing?.code,
      note: missing?.message,
    });
  }
}

export function noHardwareStamps(name: string): MissingStamp {
  return {
    code: 'no-hardware-timestamping',
    message: `A hardware stamp was asked for, but ${name} cannot stamp in hardware.`,
  };
}
