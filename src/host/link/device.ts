import type { Acceptance } from '../../nic/mac-filter.js';
import type { Nic } from '../../nic/nic.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import type { Cancel } from '../../sim/signal.js';
import type { Mac } from '../../wire/ethernet.js';
import type { IpPrefix } from '../../wire/ip-address.js';
import type { LinkLayer } from './link-layer.js';
import type { OutPacket } from './packet.js';

export const IFF = {
  UP: 0x1,
  BROADCAST: 0x2,
  LOOPBACK: 0x8,
  RUNNING: 0x40,
  PROMISC: 0x100,
  ALLMULTI: 0x200,
  MULTICAST: 0x1000,
  LOWER_UP: 0x1_0000,
  DORMANT: 0x2_0000,
} as const;

/** RFC 2863's states, each at the index that is Linux's number for it. */
export const OPERSTATES = [
  'UNKNOWN',
  'NOTPRESENT',
  'DOWN',
  'LOWERLAYERDOWN',
  'TESTING',
  'DORMANT',
  'UP',
] as const;
export type Operstate = (typeof OPERSTATES)[number];

export const ARPHRD = { ETHER: 1, LOOPBACK: 772 } as const;
export const TX_QUEUE_LENGTH = 1000;

export interface InterfaceStatistics {
  rxPackets: number;
  rxBytes: number;
  txPackets: number;
  txBytes: number;
  txDropped: number;
}

/** An interface as rtnetlink and the `SIOCGIF*` calls show it. */
export interface InterfaceInfo {
  readonly name: string;
  readonly index: number;
  readonly kind: 'loopback' | 'ethernet' | 'vlan';
  /** One of `ARPHRD`. */
  readonly hardwareType: number;
  readonly mac: Mac;
  readonly mtu: number;
  /** `IFF` bits. */
  readonly flags: number;
  readonly operstate: Operstate;
  /** Under `dormant`, a carrier leads to DORMANT until a program says UP. */
  readonly linkMode: 'default' | 'dormant';
  readonly carrier: boolean;
  readonly carrierChanges: number;
  readonly addresses: readonly IpPrefix[];
  readonly driver: string | undefined;
  readonly speedBps: number | undefined;
  readonly vlan: { readonly id: number; readonly parentIndex: number } | undefined;
  readonly statistics: Readonly<InterfaceStatistics>;
}

/** What `ip link set` can change. */
export interface LinkChange {
  readonly up?: boolean;
  readonly mtu?: number;
  readonly linkMode?: InterfaceInfo['linkMode'];
  /** Only the moves that Linux allows a program take effect: between UP, DORMANT and TESTING. */
  readonly operstate?: Operstate;
}

/** A network interface: its state, and the top of its transmit path. */
export abstract class NetDevice {
  abstract readonly kind: InterfaceInfo['kind'];
  abstract readonly mac: Mac;
  /** The NIC that its frames leave by. */
  abstract readonly nic: Nic | undefined;
  /** For a VLAN, the interface under it. */
  readonly parent: NetDevice | undefined;
  /** The VLANs on top of it, by id. */
  readonly vlans = new Map<number, NetDevice>();
  readonly index: number;
  readonly addresses: IpPrefix[] = [];
  readonly statistics: InterfaceStatistics = {
    rxPackets: 0,
    rxBytes: 0,
    txPackets: 0,
    txBytes: 0,
    txDropped: 0,
  };
  #up = true;
  #linkMode: InterfaceInfo['linkMode'] = 'default';
  #operstate: Operstate;
  #carrierChanges = 0;

  constructor(
    protected readonly links: LinkLayer,
    readonly name: string,
    public mtu: number,
    operstate: Operstate = 'UP',
  ) {
    this.index = links.devices.length + 1;
    this.#operstate = operstate;
  }

  get up(): boolean {
    return this.#up;
  }

  get carrier(): boolean {
    return this.#up && (this.nic?.carrier ?? true);
  }

  /** Such as `a.eth0`. */
  get fullName(): string {
    return `${this.links.hostName}.${this.name}`;
  }

  get hardwareType(): number {
    return this.kind === 'loopback' ? ARPHRD.LOOPBACK : ARPHRD.ETHER;
  }

  info(): InterfaceInfo {
    const { name, index, kind, hardwareType, mac, mtu, carrier, nic } = this;
    const running = this.#up && (this.#operstate === 'UP' || this.#operstate === 'UNKNOWN');
    const state = (this.#up ? IFF.UP : 0) | (running ? IFF.RUNNING : 0) | (carrier ? IFF.LOWER_UP : 0);
    return {
      name,
      index,
      kind,
      hardwareType,
      mac,
      mtu,
      carrier,
      flags: state | (kind === 'loopback' ? IFF.LOOPBACK : IFF.BROADCAST | IFF.MULTICAST),
      operstate: this.#up ? this.#operstate : 'DOWN',
      linkMode: this.#linkMode,
      carrierChanges: this.#carrierChanges,
      addresses: [...this.addresses],
      driver: nic?.profile.driver,
      speedBps: carrier ? nic?.speedBps : undefined,
      vlan: undefined,
      statistics: { ...this.statistics },
    };
  }

  change({ up = this.#up, mtu = this.mtu, linkMode = this.#linkMode, operstate }: LinkChange): void {
    const before = [this.#up, this.mtu, this.#linkMode, this.#operstate].join();
    this.mtu = mtu;
    this.#linkMode = linkMode;
    if (up !== this.#up) {
      this.#up = up;
      this.adminStateChanged();
    }
    if (operstate && OPERSTATE_MOVES[operstate]?.includes(this.#operstate)) this.#operstate = operstate;
    if (before !== [this.#up, this.mtu, this.#linkMode, this.#operstate].join())
      this.links.deviceChanged.emit(this);
  }

  /** Makes the NIC pass up more frames, until the result is called. */
  accept(what: Acceptance): Cancel {
    return this.nic?.macFilter.add(what) ?? (() => undefined);
  }

  /** Hands a packet to the queueing discipline. Returns false if it was dropped there. */
  transmit(packet: OutPacket): boolean {
    const { sender, txFlags } = packet.info;
    this.links.trace(packet.frame, 'scheduler', this);
    if (txFlags & SOF_TIMESTAMPING.TX_SCHED) sender?.softwareStamp(packet, 'SCHED', this, false);
    if (this.carrier && this.enqueue(packet)) return true;
    this.drop(packet, this.carrier ? 'The transmit queue is full.' : 'The interface has no carrier.');
    // With no carrier Linux swaps in a queue that swallows packets, and the sender is not told.
    return !this.carrier;
  }

  protected drop(packet: OutPacket, why: string): void {
    this.statistics.txDropped++;
    this.links.trace(packet.frame, 'drop', this, why);
    packet.info.onLeft?.(undefined);
  }

  /** The packet is about to be given to the driver. */
  protected countSent(packet: OutPacket): void {
    this.statistics.txPackets++;
    this.statistics.txBytes += packet.frame.bytes.length;
    this.links.tapOutgoing(packet, this);
    this.links.trace(packet.frame, 'driver', this);
  }

  protected carrierChanged(down: Operstate = 'DOWN'): void {
    this.#carrierChanges++;
    this.#operstate = !this.carrier ? down : this.#linkMode === 'dormant' ? 'DORMANT' : 'UP';
    if (this.#up) this.links.deviceChanged.emit(this);
  }

  protected abstract adminStateChanged(): void;
  protected abstract enqueue(packet: OutPacket): boolean;
}

/** For each state that a program may ask for, the states that it can be reached from. */
const OPERSTATE_MOVES: Partial<Record<Operstate, Operstate[]>> = {
  UP: ['DORMANT', 'TESTING', 'UNKNOWN'],
  DORMANT: ['UP', 'UNKNOWN'],
  TESTING: ['UP', 'UNKNOWN'],
};
