import { type Errno, isErrno } from '../../sim/errno.js';
import { HotMap } from '../../sim/hot-map.js';
import { type Cancel, Signal } from '../../sim/signal.js';
import type { Sim } from '../../sim/sim.js';
import { BROADCAST_MAC, ETH_HLEN, ETH_P, type Mac, writeEthernet } from '../../wire/ethernet.js';
import { Frame } from '../../wire/frame.js';
import {
  type IpAddress,
  type IpPrefix,
  type IpVersion,
  ipVersion,
  isMulticastIp,
  multicastMac,
  solicitedNodeOf,
} from '../../wire/ip-address.js';
import {
  emitIp,
  fragmentIp,
  IP_ETHER_TYPE,
  IP_HEADER_LENGTH,
  type IpEndpoints,
  ipLength,
  type IpPacket,
  IPPROTO,
  parseIpPacket,
} from '../../wire/ip.js';
import type { Flow } from '../../xfrm/selector.js';
import type { Xfrm } from '../../xfrm/xfrm.js';
import type { NetDevice } from '../link/device.js';
import type { LinkLayer } from '../link/link-layer.js';
import {
  type InPacket,
  type OutPacket,
  PACKET_TYPE,
  type SendInfo,
  stackInfo,
  truesizeOf,
} from '../link/packet.js';
import { CryptoCpu } from './crypto-cpu.js';
import { Icmp, type IcmpError } from './icmp.js';
import { IpsecInput } from './ipsec-input.js';
import { IpsecOutput } from './ipsec-output.js';
import { Neighbours } from './neighbours.js';
import { Reassembly } from './reassembly.js';
import { type Route, Routes } from './routes.js';

export const DEFAULT_TTL = 64;
const ALL_HOSTS = { 4: '224.0.0.1', 6: 'ff02::1' } as const;
/** What Linux allocates beyond the IP packet: link headroom, and in IPv6 room for a fragment header. */
const ALLOCATION_SLACK = { 4: 31, 6: 24 };

/** What an IP packet costs in socket memory; `headerLength` is its transport header's. */
export function ipTruesize(version: IpVersion, payloadLength: number, headerLength = 0): number {
  return truesizeOf(
    IP_HEADER_LENGTH[version] + payloadLength + ALLOCATION_SLACK[version],
    payloadLength - headerLength,
  );
}

interface ProtocolHandler {
  receive(ip: IpPacket, packet: InPacket): void;
}

/** It sees every packet for this host before its protocol does, and says whether it took it. */
type RawReceiver = (ip: IpPacket, packet: InPacket) => boolean;

/** IPv4 and IPv6 between the transports and the interfaces. */
export class IpStack {
  udp: ProtocolHandler | undefined;
  #rawReceivers: Set<RawReceiver> | undefined;
  #secured = false;
  readonly routes: Routes;
  readonly #neighbours = new HotMap<NetDevice, Neighbours>();
  #nextId: number;
  readonly icmp: Icmp;
  readonly ipsec: IpsecOutput;
  tcp: ProtocolHandler | undefined;
  readonly errors = new Signal<IcmpError>();
  readonly #reassembly: Reassembly;
  readonly #ipsecInput: IpsecInput;

  constructor(
    private readonly sim: Sim,
    private readonly links: LinkLayer,
    xfrm: Xfrm,
  ) {
    const cpu = new CryptoCpu(sim.timeline);
    this.ipsec = new IpsecOutput(this, xfrm, cpu);
    this.#ipsecInput = new IpsecInput(this, xfrm, cpu);
    this.routes = new Routes(links);
    this.icmp = new Icmp(sim, this);
    this.#reassembly = new Reassembly(sim.timeline);
    this.#nextId = sim.noise(`${links.hostName}/ip-id`).below(0x10000);

    const review = (): void => {
      this.#secured = xfrm.policies.size > 0 || xfrm.context.labels.rules !== undefined;
    };
    review();
    xfrm.policies.changed.on(review);
    links.network = this;
    links.deviceChanged.on((device) => device.carrier || this.neighbours(device).forget());
  }

  /** Whether a plain packet could need more than sending or delivering. */
  get secured(): boolean {
    return this.#secured;
  }

  get rawReceivers(): Set<RawReceiver> {
    return (this.#rawReceivers ??= new Set());
  }

  neighbours(device: NetDevice): Neighbours {
    let neighbours = this.#neighbours.get(device);
    if (!neighbours)
      this.#neighbours.set(device, (neighbours = new Neighbours(this.sim, this.routes, device)));
    return neighbours;
  }

  addAddress(device: NetDevice, prefix: IpPrefix): void {
    const version = ipVersion(prefix.address);
    this.routes.addAddress(device, prefix);
    this.join(device, ALL_HOSTS[version]);
    if (version === 6) this.join(device, solicitedNodeOf(prefix.address));
  }

  /** Makes the interface take a group's packets, until the result is called. */
  join(device: NetDevice, group: IpAddress): Cancel {
    const { groups } = device;
    const stopAccepting = device.accept(multicastMac(group));
    groups.set(group, (groups.get(group) ?? 0) + 1);
    return () => {
      const members = (groups.get(group) ?? 0) - 1;
      if (members > 0) groups.set(group, members);
      else groups.delete(group);
      stopAccepting();
    };
  }

  /** The most that fits behind a flow's IP header without fragments. */
  payloadMtu(route: Route, flow: Flow, securityContext: string | undefined): number {
    const mtu = this.#secured ? this.ipsec.mtu(flow, route, securityContext) : route.device.mtu;
    const version = ipVersion(route.destination);
    return Math.min(mtu, version === 4 ? 0xffff : Infinity) - IP_HEADER_LENGTH[version];
  }

  /** A whole packet, with the next IP id. */
  packet(
    { source, destination }: IpEndpoints,
    protocol: number,
    payload: Buffer,
    ttl = DEFAULT_TTL,
    tos = 0,
    dontFragment = false,
  ): IpPacket {
    const version = ipVersion(destination);
    return {
      version,
      source,
      destination,
      protocol,
      ttl,
      tos,
      id: this.#nextId++,
      dontFragment,
      fragment: undefined,
      payload,
    };
  }

  /** Sends a packet that no socket asked for, if there is a route. */
  reply(ends: IpEndpoints, protocol: number, payload: Buffer, device?: NetDevice, tos = 0): void {
    try {
      const route = this.routes.resolve(
        ends.destination,
        ends.source,
        this.routes.ownerOf(ends.destination) ? undefined : device,
      );
      const ip = this.packet(ends, protocol, payload, DEFAULT_TTL, tos);
      this.send(ip, route, stackInfo(this.sim.nextPacketId(), ipTruesize(ip.version, payload.length)));
    } catch (error) {
      if (!isErrno(error, 'ENETUNREACH') && !isErrno(error, 'EINVAL')) throw error;
    }
  }

  /** Returns why it could not be sent; ENOBUFS is a full queue. `loop` is `IP_MULTICAST_LOOP`. */
  send(ip: IpPacket, route: Route, info: SendInfo, loop = true): Errno | undefined {
    return this.#secured ? this.ipsec.send(ip, route, info, loop) : this.transmit(ip, route, info, loop);
  }

  /** `send`, past IPsec. */
  transmit(ip: IpPacket, route: Route, info: SendInfo, loop: boolean): 'ENOBUFS' | undefined {
    const { device, kind } = route;
    const loops = kind === 'multicast' && loop && device.groups.has(ip.destination);
    if (device.nic && (kind === 'broadcast' || loops))
      this.links.loopBack(framed(ip, info, device, groupMac(route)), device);
    if (kind === 'multicast' && ip.ttl === 0) return undefined;
    if (ipLength(ip) <= device.mtu) return this.#sendPiece(ip, route, info) ? undefined : 'ENOBUFS';
    return this.#sendFragments(ip, route, info);
  }

  receive(etherType: number, packet: InPacket): void {
    if (etherType === ETH_P.IP) this.#receiveIp(4, packet);
    else if (etherType === ETH_P.IPV6) this.#receiveIp(6, packet);
    else if (etherType === ETH_P.ARP && packet.device.nic) this.neighbours(packet.device).receiveArp(packet);
  }

  /** Takes a packet from an interface, or from inside ESP. */
  accept(ip: IpPacket, packet: InPacket): void {
    if (!this.#isForUs(ip, packet.device)) return;
    if (!ip.fragment) return this.#deliver(ip, packet);
    const whole = this.#reassembly.add(ip, ip.fragment, packet);
    if (whole) this.#deliver(whole.ip, whole.packet);
  }

  /** Only the first is stamped. */
  #sendFragments(ip: IpPacket, route: Route, info: SendInfo): 'ENOBUFS' | undefined {
    const results = fragmentIp(ip, route.device.mtu).map((piece, at) =>
      this.#sendPiece(piece, route, {
        ...info,
        ...(at > 0 && { id: this.sim.nextPacketId(), txFlags: 0 }),
        truesize: ipTruesize(piece.version, piece.payload.length),
      }),
    );
    return results.every(Boolean) ? undefined : 'ENOBUFS';
  }

  #sendPiece(ip: IpPacket, route: Route, info: SendInfo): boolean {
    const { device } = route;
    if (!device.nic) return device.transmit(framed(ip, info, device, 0));
    const mac = route.kind === 'unicast' ? this.#macOf(route) : groupMac(route);
    if (mac !== undefined) return device.transmit(framed(ip, info, device, mac));
    this.#sendOnceFound(ip, route, info);
    return true;
  }

  #macOf(route: Route): Mac | undefined {
    if (route.neighbour?.mac === undefined)
      route.neighbour = this.neighbours(route.device).find(route.nextHop);
    return route.neighbour?.mac;
  }

  #sendOnceFound(ip: IpPacket, { device, nextHop }: Route, info: SendInfo): void {
    this.neighbours(device).search(nextHop, {
      info,
      send: (mac) => device.transmit(framed(ip, info, device, mac)),
      drop: (unreachable) => {
        this.sim.trace.emit({
          packetId: info.id,
          stage: 'drop',
          where: device.fullName,
          note: `${nextHop} did not answer.`,
        });
        if (unreachable) this.icmp.unreachable('host', ip, device);
      },
    });
  }

  #receiveIp(version: IpVersion, packet: InPacket): void {
    if (packet.packetType === PACKET_TYPE.OTHERHOST) return;
    const ip = (packet.frame.ip ??= parseIpPacket(packet.frame.bytes, ETH_HLEN));
    if (ip?.version !== version)
      return this.links.trace(packet.frame, 'drop', packet.device, 'The IP header is malformed.');
    this.accept(ip, packet);
  }

  #isForUs({ destination }: IpPacket, device: NetDevice): boolean {
    if (isMulticastIp(destination)) return device.groups.has(destination);
    const owner = this.routes.ownerOf(destination);
    return owner ? owner.kind !== 'loopback' || owner === device : this.routes.isBroadcast(destination);
  }

  #deliver(ip: IpPacket, arrived: InPacket): void {
    const plain = !arrived.offload && !arrived.secpath && !this.#secured;
    const packet = plain || ip.protocol === IPPROTO.ESP ? arrived : this.#ipsecInput.admit(ip, arrived);
    if (!packet) return;
    let taken = false;
    if (this.#rawReceivers) for (const receive of this.#rawReceivers) taken = receive(ip, packet) || taken;
    const handler = this.#handlerOf(ip.protocol);
    if (handler) handler.receive(ip, packet);
    else if (!taken) this.icmp.unreachable('protocol', ip, packet.device);
  }

  #handlerOf(protocol: number): ProtocolHandler | undefined {
    if (protocol === IPPROTO.UDP) return this.udp;
    if (protocol === IPPROTO.TCP) return this.tcp;
    if (protocol === IPPROTO.ESP) return this.#ipsecInput;
    return protocol === IPPROTO.ICMP || protocol === IPPROTO.ICMPV6 ? this.icmp : undefined;
  }
}

const groupMac = (route: Route): Mac =>
  route.kind === 'multicast' ? multicastMac(route.destination) : BROADCAST_MAC;

function framed(ip: IpPacket, info: SendInfo, device: NetDevice, destination: Mac): OutPacket {
  const etherType = IP_ETHER_TYPE[ip.version];
  const bytes = writeEthernet(emitIp(ip, ETH_HLEN), { destination, source: device.mac, etherType });
  return { frame: new Frame(info.id, bytes), info };
}
