import type { Reception } from '../../nic/client.js';
import type { SystemClock } from '../../phc/system-clock.js';
import { SysError } from '../../sim/errno.js';
import type { FindingCode } from '../../sim/finding-codes.js';
import { Queue } from '../../sim/queue.js';
import { Signal } from '../../sim/signal.js';
import type { Sim } from '../../sim/sim.js';
import type { Stage } from '../../sim/trace.js';
import {
  BROADCAST_MAC,
  destinationMac,
  etherTypeOf,
  isGroupMac,
  removeVlanTag,
  vlanTagOf,
} from '../../wire/ethernet.js';
import { Frame } from '../../wire/frame.js';
import type { NetDevice } from './device.js';
import { Loopback } from './loopback.js';
import { HEADROOM, type InPacket, type OutPacket, PACKET_TYPE, type Sender, truesizeOf } from './packet.js';

interface Tapped {
  readonly packet: InPacket;
  readonly sender: Sender | undefined;
}

/** A host's interfaces, and the delivery of their frames to protocols. */
export class LinkLayer {
  /** The host's own protocols. They see a frame before any packet socket that is bound to its EtherType. */
  network: { receive(etherType: number, packet: InPacket): void } | undefined;
  /** Sockets that want software RX stamps. While there is one, every packet gets a stamp. */
  softwareStampUsers = 0;
  #delivering = false;
  #backlog: Queue<InPacket> | undefined;
  // These two are made on first use, so that a frame need not look into them.
  #tap: Signal<Tapped> | undefined;
  #protocols: Map<number, Signal<InPacket>> | undefined;
  /** In order of index. */
  readonly devices: NetDevice[] = [];
  readonly loopback: Loopback;
  readonly deviceChanged = new Signal<NetDevice>();
  /** Stamps that sockets asked for, by what became of them. */
  readonly stampCounts = {
    delivered: { 'tx-hardware': 0, 'tx-software': 0, 'rx-hardware': 0, 'rx-software': 0 },
    missed: new Map<FindingCode, number>(),
  };

  constructor(
    private readonly sim: Sim,
    readonly hostName: string,
    private readonly clock: SystemClock,
  ) {
    this.loopback = new Loopback(this);
    this.devices.push(this.loopback);
  }

  /** Every frame in either direction, before any protocol sees it. */
  get tap(): Signal<Tapped> {
    return (this.#tap ??= new Signal());
  }

  find(nameOrIndex: string | number): NetDevice | undefined {
    return typeof nameOrIndex === 'number'
      ? this.devices[nameOrIndex - 1]
      : this.devices.find(({ name }) => name === nameOrIndex);
  }

  get(nameOrIndex: string | number): NetDevice {
    const device = this.find(nameOrIndex);
    if (!device) throw new SysError('ENODEV', `host ${this.hostName} has no interface ${nameOrIndex}`);
    return device;
  }

  protocol(etherType: number): Signal<InPacket> {
    this.#protocols ??= new Map();
    let signal = this.#protocols.get(etherType);
    if (!signal) this.#protocols.set(etherType, (signal = new Signal()));
    return signal;
  }

  receive(
    device: NetDevice,
    { frame, stampNs, missing, offload }: Reception,
    truesize = truesizeOf(frame.bytes.length + HEADROOM),
  ): void {
    if (!device.up) return;
    device.countReceived(frame);
    const packetType = packetTypeOf(frame, device);
    const vlanTci = vlanTagOf(frame.bytes);
    if (vlanTci !== undefined) frame = new Frame(frame.id, removeVlanTag(frame.bytes));
    this.#deliver({
      frame,
      device,
      packetType,
      truesize,
      softwareNs: this.#softwareStamp(),
      hardwareNs: stampNs,
      missing,
      vlanTci,
      offload,
    });
  }

  /** Gives the host a copy of its own multicast or broadcast. */
  loopBack(packet: OutPacket, device: NetDevice): void {
    this.#deliver(this.#ownCopy(packet, device, PACKET_TYPE.LOOPBACK));
  }

  tapOutgoing(packet: OutPacket, device: NetDevice): void {
    if (this.#tap?.active)
      this.#tap.emit({
        packet: this.#ownCopy(packet, device, PACKET_TYPE.OUTGOING),
        sender: packet.info.sender,
      });
  }

  /** Runs `action` with deliveries held until it ends, as a socket lock holds them. */
  holdingDeliveries<T>(action: () => T): T {
    if (this.#delivering) return action();
    this.#delivering = true;
    try {
      return action();
    } finally {
      this.#drainBacklog();
    }
  }

  trace(frame: Frame, stage: Stage, device: NetDevice, note?: string): void {
    if (this.sim.trace.active)
      this.sim.trace.emit({ packetId: frame.id, stage, where: device.fullName, note });
  }

  #ownCopy({ frame, info, vlanTci }: OutPacket, device: NetDevice, packetType: number): InPacket {
    return {
      frame,
      device,
      packetType,
      truesize: info.truesize,
      softwareNs: this.#softwareStamp(),
      hardwareNs: undefined,
      missing: undefined,
      vlanTci,
      offload: undefined,
    };
  }

  #softwareStamp(): bigint | undefined {
    return this.softwareStampUsers > 0 ? this.clock.read() : undefined;
  }

  /** A reply sent over `lo` waits its turn, so that no protocol is entered twice. */
  #deliver(packet: InPacket): void {
    if (this.#delivering) (this.#backlog ??= new Queue()).push(packet);
    else this.#drainBacklog(packet);
  }

  /** VLAN 0 only carries a priority. A VLAN with no interface here is some other host's business. */
  #enterVlan(packet: InPacket, id: number): InPacket {
    const device = packet.device.vlans.get(id);
    if (!device?.up)
      return {
        ...packet,
        vlanTci: undefined,
        packetType: id === 0 ? packet.packetType : PACKET_TYPE.OTHERHOST,
      };
    device.countReceived(packet.frame);
    const inner = { ...packet, device, vlanTci: undefined };
    this.#tap?.emit({ packet: inner, sender: undefined });
    return inner;
  }

  #drainBacklog(first = this.#backlog?.shift()): void {
    this.#delivering = true;
    try {
      for (let packet = first; packet; packet = this.#backlog?.shift()) {
        this.#tap?.emit({ packet, sender: undefined });
        if (packet.vlanTci !== undefined) packet = this.#enterVlan(packet, packet.vlanTci & 0xfff);
        const etherType = etherTypeOf(packet.frame.bytes);
        this.network?.receive(etherType, packet);
        this.#protocols?.get(etherType)?.emit(packet);
      }
    } finally {
      this.#delivering = false;
    }
  }
}

function packetTypeOf(frame: Frame, device: NetDevice): number {
  const destination = destinationMac(frame.bytes);
  if (!isGroupMac(destination)) return destination === device.mac ? PACKET_TYPE.HOST : PACKET_TYPE.OTHERHOST;
  return destination === BROADCAST_MAC ? PACKET_TYPE.BROADCAST : PACKET_TYPE.MULTICAST;
}
