import type { Errno } from '../../sim/errno.js';
import type { Sim } from '../../sim/sim.js';
import { NS_PER_S } from '../../sim/units.js';
import {
  emitIcmp,
  ICMP_HEADER_LENGTH,
  ICMP_PROTOCOL,
  ICMP_TYPE,
  type IcmpMessage,
  neighborFromIcmp,
  parseIcmp,
} from '../../wire/icmp.js';
import { type IpAddress, type IpVersion, isAnyIp, isLinkScoped } from '../../wire/ip-address.js';
import { emitIp, IP_HEADER_LENGTH, type IpPacket, parseIpPacket } from '../../wire/ip.js';
import type { NetDevice } from '../link/device.js';
import type { InPacket } from '../link/packet.js';
import type { IpStack } from './ip-stack.js';

/** An ICMP error about a packet that this host sent. */
export interface IcmpError {
  readonly errno: Errno;
  /** A hard error reaches a connected socket even without `IP_RECVERR`. */
  readonly hard: boolean;
  readonly message: IcmpMessage;
  /** The packet that failed, as far as the error quotes it. */
  readonly quoted: IpPacket;
  /** The packet that carried the error. */
  readonly ip: IpPacket;
  readonly packet: InPacket;
}

type Meaning = readonly [Errno, hard: boolean];
const SOFT_UNREACHABLE: Meaning = ['EHOSTUNREACH', false];

/** By type, then by code; the last entry stands for any higher code. */
const MEANINGS: Record<IpVersion, Partial<Record<number, readonly Meaning[]>>> = {
  4: {
    3: [
      ['ENETUNREACH', false],
      SOFT_UNREACHABLE,
      ['ENOPROTOOPT', true],
      ['ECONNREFUSED', true],
      ['EMSGSIZE', true],
      ['EOPNOTSUPP', false],
      ['ENETUNREACH', true],
      ['EHOSTUNREACH', true],
    ],
    11: [SOFT_UNREACHABLE],
    12: [['EPROTO', true]],
  },
  6: {
    1: [
      ['ENETUNREACH', false],
      ['EACCES', true],
      SOFT_UNREACHABLE,
      SOFT_UNREACHABLE,
      ['ECONNREFUSED', true],
      ['EACCES', true],
    ],
    2: [['EMSGSIZE', true]],
    3: [SOFT_UNREACHABLE],
    4: [['EPROTO', true]],
  },
};

/** IPv6 calls an unknown protocol a problem with the header's sixth byte. */
const UNREACHABLE = {
  host: { 4: { type: 3, code: 1, info: 0 }, 6: { type: 1, code: 3, info: 0 } },
  protocol: { 4: { type: 3, code: 2, info: 0 }, 6: { type: 4, code: 1, info: 6 } },
  port: { 4: { type: 3, code: 3, info: 0 }, 6: { type: 1, code: 4, info: 0 } },
} as const;
const INTERNETWORK_CONTROL = 0xc0;
const LONGEST_ERROR = { 4: 576, 6: 1280 };
/** One error a second for each peer, in bursts of up to this many (`icmp_ratelimit`). */
const BURST = 6n;

/** Echo, errors and neighbour discovery's way in. */
export class Icmp {
  /** For each peer, when its allowance of errors was empty. */
  readonly #emptyAtNs = new Map<IpAddress, bigint>();

  constructor(
    private readonly sim: Sim,
    private readonly stack: IpStack,
  ) {}

  receive(ip: IpPacket, packet: InPacket): void {
    const message = ip.protocol === ICMP_PROTOCOL[ip.version] ? parseIcmp(ip) : undefined;
    if (!message) return;
    const { echoRequest, echoReply } = ICMP_TYPE[ip.version];
    if (message.type === echoRequest) return this.#answer(ip, packet.device, { ...message, type: echoReply });
    const neighbor = ip.version === 6 ? neighborFromIcmp(message) : undefined;
    if (neighbor) return this.stack.neighbours(packet.device).receiveNeighbor(ip, neighbor);

    const meanings = MEANINGS[ip.version][message.type];
    const meaning = meanings?.[message.code] ?? meanings?.at(-1);
    const quoted = meaning && parseIpPacket(message.body, 0, true);
    if (!quoted || quoted.version !== ip.version || quoted.payload.length < 8 || quoted.fragment?.offset)
      return;
    this.stack.errors.emit({ errno: meaning[0], hard: meaning[1], message, quoted, ip, packet });
  }

  /** Tells the source of `ip`, which may be this host, that it could not be delivered. */
  unreachable(what: keyof typeof UNREACHABLE, ip: IpPacket, device: NetDevice): void {
    if (ip.fragment?.offset || !this.#allowed(ip.source)) return;
    const body = emitIp(ip).subarray(
      0,
      LONGEST_ERROR[ip.version] - IP_HEADER_LENGTH[ip.version] - ICMP_HEADER_LENGTH,
    );
    const message = { ...UNREACHABLE[what][ip.version], body };
    this.#answer(
      what === 'host' ? { ...ip, destination: ip.source } : ip,
      device,
      message,
      ip.version === 4 ? INTERNETWORK_CONTROL : 0,
    );
  }

  /** Nothing answers a packet that was sent to a group. */
  #answer(ip: IpPacket, device: NetDevice, message: IcmpMessage, tos = ip.tos): void {
    if (!this.stack.routes.ownerOf(ip.destination) || isAnyIp(ip.source)) return;
    const ends = { source: ip.destination, destination: ip.source };
    this.stack.reply(
      ends,
      ICMP_PROTOCOL[ip.version],
      emitIcmp(ends, message),
      isLinkScoped(ip.source) ? device : undefined,
      tos,
    );
  }

  #allowed(peer: IpAddress): boolean {
    if (this.stack.routes.ownerOf(peer)) return true;
    const { nowNs } = this.sim.timeline;
    const fullNs = nowNs - BURST * NS_PER_S;
    const emptyAtNs = this.#emptyAtNs.get(peer) ?? fullNs;
    const nextNs = (emptyAtNs > fullNs ? emptyAtNs : fullNs) + NS_PER_S;
    if (nextNs > nowNs) return false;
    if (this.#emptyAtNs.size > 4096) this.#emptyAtNs.clear();
    this.#emptyAtNs.set(peer, nextNs);
    return true;
  }
}
