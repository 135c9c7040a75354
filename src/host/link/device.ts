import type { Acceptance } from '../../nic/mac-filter.js';
import type { Nic } from '../../nic/nic.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { SysError } from '../../sim/errno.js';
import { HotMap } from '../../sim/hot-map.js';
import { type Cancel, Signal } from '../../sim/signal.js';
import type { Mac } from '../../wire/ethernet.js';
import type { Frame } from '../../wire/frame.js';
import type { IpAddress, IpPrefix } from '../../wire/ip-address.js';
import { ARPHRD, IFF, type InterfaceInfo, type LinkChange } from './interface-info.js';
import type { LinkLayer } from './link-layer.js';
import { LinkState, type Operstate } from './link-state.js';
import type { OutPacket } from './packet.js';

export const TX_QUEUE_LENGTH = 1000;
const MTU_RANGE = { lowest: 68, highest: 9216 };

/** A network interface: its state, and the top of its transmit path. */
export abstract class NetDevice {
  #up = true;
  #rxPackets = 0;
  #rxBytes = 0;
  /** The IP groups that it has joined, and how many times. */
  readonly groups = new HotMap<IpAddress, number>();
  #txPackets = 0;
  #txBytes = 0;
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
  /** Fires after the host has been told of a change. */
  readonly changed = new Signal();
  readonly #state: LinkState;
  /** What `ip link set` has asked the NIC to pass up. */
  readonly #modes = new Map<Acceptance, Cancel>();
  #txDropped = 0;
  #promiscuity = 0;
  #carrierChanges = 0;
  #announced: { carrier: boolean; summary: string };

  constructor(
    protected readonly links: LinkLayer,
    readonly name: string,
    public mtu: number,
    operstate: Operstate = 'UP',
  ) {
    this.index = links.devices.length + 1;
    this.#state = new LinkState(operstate);
    this.#announced = { carrier: true, summary: this.#summary() };
  }

  get up(): boolean {
    return this.#up;
  }

  get carrier(): boolean {
    return this.#up && (this.nic?.carrier ?? true);
  }

  get operstate(): Operstate {
    return this.#up ? this.#state.operstate : 'DOWN';
  }

  /** Such as `a.eth0`. */
  get fullName(): string {
    return `${this.links.hostName}.${this.name}`;
  }

  get hardwareType(): number {
    return this.kind === 'loopback' ? ARPHRD.LOOPBACK : ARPHRD.ETHER;
  }

  info(): InterfaceInfo {
    const { name, index, kind, hardwareType, mac, mtu, carrier, operstate, nic } = this;
    return {
      name,
      index,
      kind,
      hardwareType,
      mac,
      mtu,
      carrier,
      flags:
        (kind === 'loopback' ? IFF.LOOPBACK : IFF.BROADCAST | IFF.MULTICAST) |
        (carrier ? IFF.LOWER_UP : 0) |
        this.#stateFlags(),
      operstate,
      linkMode: this.#state.mode,
      promiscuity: this.#promiscuity,
      carrierChanges: this.#carrierChanges,
      addresses: [...this.addresses],
      driver: nic?.profile.driver,
      speedBps: carrier ? nic?.speedBps : undefined,
      vlan: undefined,
      statistics: {
        rxPackets: this.#rxPackets,
        rxBytes: this.#rxBytes,
        txPackets: this.#txPackets,
        txBytes: this.#txBytes,
        txDropped: this.#txDropped,
      },
    };
  }

  /** Applies all of it or, with an error, none. */
  change(change: LinkChange): void {
    this.check(change);
    const { up = this.#up, mtu = this.mtu, linkMode = this.#state.mode, operstate } = change;
    this.mtu = mtu;
    this.#state.mode = linkMode;
    this.#setMode('promiscuous', change.promiscuous);
    this.#setMode('all-multicast', change.allMulticast);
    if (up !== this.#up) {
      this.#up = up;
      if (this.kind === 'ethernet') this.nic?.setEnabled(up);
    }
    this.#state.report(this.driverState());
    if (operstate) this.#state.request(operstate);
    this.refresh();
  }

  /** Makes the NIC pass up more frames, until the result is called. */
  accept(what: Acceptance): Cancel {
    const stop = this.#accept(what);
    if (what !== 'promiscuous') return stop;
    this.refresh();
    return () => {
      stop();
      this.refresh();
    };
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

  countReceived({ bytes }: Frame): void {
    this.#rxPackets++;
    this.#rxBytes += bytes.length;
  }

  protected drop(packet: OutPacket, why: string): void {
    this.#txDropped++;
    this.links.trace(packet.frame, 'drop', this, why);
    packet.info.onLeft?.(undefined);
  }

  /** The packet is about to be given to the driver. */
  protected countSent(packet: OutPacket): void {
    this.#txPackets++;
    this.#txBytes += packet.frame.bytes.length;
    this.links.tapOutgoing(packet, this);
    this.links.trace(packet.frame, 'driver', this);
  }

  /** Takes the driver's state, and tells the host if anything has changed. */
  protected refresh(): void {
    this.#state.report(this.driverState());
    const [carrier, summary] = [this.carrier, this.#summary()];
    if (carrier !== this.#announced.carrier) this.#carrierChanges++;
    else if (summary === this.#announced.summary) return;
    this.#announced = { carrier, summary };
    this.links.deviceChanged.emit(this);
    this.changed.emit();
  }

  protected check({ mtu }: LinkChange): void {
    if (mtu !== undefined && (mtu < MTU_RANGE.lowest || (this.nic && mtu > MTU_RANGE.highest)))
      throw new SysError('EINVAL', `the MTU must be from ${MTU_RANGE.lowest} to ${MTU_RANGE.highest}`);
  }

  protected passUp(what: Acceptance): Cancel | undefined {
    return this.nic?.macFilter.add(what);
  }

  /** The operational state by the driver's lights, whatever programs have asked for. */
  protected abstract driverState(): Operstate;
  protected abstract enqueue(packet: OutPacket): boolean;

  #accept(what: Acceptance): Cancel {
    const stop = this.passUp(what);
    let count = Number(what === 'promiscuous');
    this.#promiscuity += count;
    return () => {
      this.#promiscuity -= count;
      count = 0;
      stop?.();
    };
  }

  #setMode(what: Acceptance, on: boolean | undefined): void {
    const stop = this.#modes.get(what);
    if (on && !stop) this.#modes.set(what, this.#accept(what));
    else if (on === false && this.#modes.delete(what)) stop?.();
  }

  #stateFlags(): number {
    const { operstate } = this;
    return (
      (this.#up ? IFF.UP : 0) |
      (operstate === 'UP' || operstate === 'UNKNOWN' ? IFF.RUNNING : 0) |
      (this.#state.reported === 'DORMANT' ? IFF.DORMANT : 0) |
      (this.#modes.has('promiscuous') ? IFF.PROMISC : 0) |
      (this.#modes.has('all-multicast') ? IFF.ALLMULTI : 0)
    );
  }

  /** What, beside the carrier, is worth an `RTM_NEWLINK`. */
  #summary(): string {
    return [this.#stateFlags(), this.operstate, this.#state.mode, this.mtu, this.#promiscuity > 0].join();
  }
}
