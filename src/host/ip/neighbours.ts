import { HotMap } from '../../sim/hot-map.js';
import type { Sim } from '../../sim/sim.js';
import type { Scheduled } from '../../sim/timeline.js';
import { NS_PER_S } from '../../sim/units.js';
import { type ArpMessage, emitArp, parseArp } from '../../wire/arp.js';
import { BROADCAST_MAC, emitEthernet, ETH_HLEN, ETH_P, type Mac } from '../../wire/ethernet.js';
import { Frame } from '../../wire/frame.js';
import { emitIcmp, type NeighborMessage, neighborToIcmp } from '../../wire/icmp.js';
import { type IpAddress, ipVersion, isAnyIp, multicastMac, solicitedNodeOf } from '../../wire/ip-address.js';
import { emitIp, type IpPacket, IPPROTO } from '../../wire/ip.js';
import type { NetDevice } from '../link/device.js';
import { type InPacket, PACKET_TYPE, type SendInfo, stackInfo } from '../link/packet.js';
import type { Neighbour, Routes } from './routes.js';

const PROBES = 3;
/** `unres_qlen_bytes`. */
const WAITING_BYTES_LIMIT = 212_992;
const NEIGHBOR_HOP_LIMIT = 255;

/** A packet that waits for its next hop's MAC. */
export interface Waiting {
  readonly info: SendInfo;
  send(mac: Mac): void;
  /** `unreachable` is false when it only made room for a newer packet. */
  drop(unreachable: boolean): void;
}

interface Search {
  readonly waiting: Waiting[];
  bytes: number;
  retry?: Scheduled;
}

/** ARP and IPv6 neighbour discovery for one interface. What it has learnt stays until the carrier goes. */
export class Neighbours {
  readonly #known = new HotMap<IpAddress, Neighbour>();
  readonly #searches = new HotMap<IpAddress, Search>();

  constructor(
    private readonly sim: Sim,
    private readonly routes: Routes,
    private readonly device: NetDevice,
  ) {}

  find(address: IpAddress): Neighbour | undefined {
    return this.#known.get(address);
  }

  forget(): void {
    for (const neighbour of this.#known.values()) neighbour.mac = undefined;
    this.#known.clear();
  }

  search(address: IpAddress, packet: Waiting): void {
    const running = this.#searches.get(address);
    const search = running ?? { waiting: [], bytes: 0 };
    while (search.bytes + packet.info.truesize > WAITING_BYTES_LIMIT && search.waiting.length > 0) {
      this.#take(search)?.drop(false);
    }
    search.waiting.push(packet);
    search.bytes += packet.info.truesize;
    packet.info.sender?.chargeSend(packet.info.truesize);
    if (running) return;
    this.#searches.set(address, search);
    this.#probe(address, search, PROBES);
  }

  receiveArp({ frame, packetType }: InPacket): void {
    const message =
      packetType === PACKET_TYPE.OTHERHOST ? undefined : (frame.arp ??= parseArp(frame.bytes, ETH_HLEN));
    if (!message) return;
    const { operation, sender, senderMac, target } = message;
    const answers =
      operation === 'request' &&
      this.routes.ownerOf(target)?.nic !== undefined &&
      !this.routes.ownerOf(sender);
    if (answers) {
      this.#sendArp(senderMac, {
        operation: 'reply',
        senderMac: this.device.mac,
        sender: target,
        targetMac: senderMac,
        target: sender,
      });
    }
    this.#learn(sender, senderMac, answers);
  }

  receiveNeighbor(ip: IpPacket, { solicitation, target, mac }: NeighborMessage): void {
    if (ip.ttl !== NEIGHBOR_HOP_LIMIT || mac === undefined) return;
    if (!solicitation) return this.#learn(target, mac, false);
    if (!this.device.addresses.some(({ address }) => address === target) || isAnyIp(ip.source)) return;
    this.#sendNeighbor(mac, target, ip.source, { solicitation: false, target });
    this.#learn(ip.source, mac, true);
  }

  /** Like Linux, it remembers a stranger only when it has answered that stranger. */
  #learn(address: IpAddress, mac: Mac, evenIfNew: boolean): void {
    const search = this.#searches.get(address);
    const known = this.#known.get(address);
    if (known) known.mac = mac;
    else if (evenIfNew || search) this.#known.set(address, { mac });
    if (!search) return;
    this.#searches.delete(address);
    search.retry?.cancel();
    while (search.waiting.length > 0) this.#take(search)?.send(mac);
  }

  #take(search: Search): Waiting | undefined {
    const packet = search.waiting.shift();
    search.bytes -= packet?.info.truesize ?? 0;
    packet?.info.sender?.chargeSend(-packet.info.truesize);
    return packet;
  }

  #probe(target: IpAddress, search: Search, probesLeft: number): void {
    if (probesLeft === 0) {
      this.#searches.delete(target);
      while (search.waiting.length > 0) this.#take(search)?.drop(true);
      return;
    }
    search.retry = this.sim.timeline.after(NS_PER_S, () => this.#probe(target, search, probesLeft - 1));
    const source = this.routes.sourceFor(this.device, target);
    if (ipVersion(target) === 4) {
      this.#sendArp(BROADCAST_MAC, {
        operation: 'request',
        senderMac: this.device.mac,
        sender: source,
        targetMac: 0,
        target,
      });
    } else {
      const group = solicitedNodeOf(target);
      this.#sendNeighbor(multicastMac(group), source, group, { solicitation: true, target });
    }
  }

  #sendArp(to: Mac, message: ArpMessage): void {
    this.#send(to, ETH_P.ARP, emitArp(message));
  }

  #sendNeighbor(
    to: Mac,
    source: IpAddress,
    destination: IpAddress,
    message: Omit<NeighborMessage, 'mac'>,
  ): void {
    const payload = emitIcmp({ source, destination }, neighborToIcmp({ ...message, mac: this.device.mac }));
    const header = {
      protocol: IPPROTO.ICMPV6,
      ttl: NEIGHBOR_HOP_LIMIT,
      tos: 0,
      id: 0,
      dontFragment: false,
      fragment: undefined,
    };
    this.#send(to, ETH_P.IPV6, emitIp({ version: 6, source, destination, ...header, payload }));
  }

  #send(destination: Mac, etherType: number, payload: Buffer): void {
    const info = stackInfo(this.sim.nextPacketId());
    const bytes = emitEthernet({ destination, source: this.device.mac, etherType }, payload);
    this.device.transmit({ frame: new Frame(info.id, bytes), info });
  }
}
