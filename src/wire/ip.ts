import { put16, slice, u16, u8, zeros } from './bytes.js';
import { addBytes, finishChecksum } from './checksum.js';
import { ETH_P } from './ethernet.js';
import { type IpAddress, type IpVersion, readIp, sumOfIp, writeIp } from './ip-address.js';

export const IPPROTO = {
  IP: 0,
  ICMP: 1,
  IPIP: 4,
  TCP: 6,
  UDP: 17,
  IPV6: 41,
  FRAGMENT: 44,
  ESP: 50,
  ICMPV6: 58,
  RAW: 255,
} as const;
export const IP_HEADER_LENGTH = { 4: 20, 6: 40 } as const;
export const IP_ETHER_TYPE = { 4: ETH_P.IP, 6: ETH_P.IPV6 } as const;
const IPV6_FRAGMENT_HEADER_LENGTH = 8;
/** Hop-by-hop, routing and destination options, which are skipped. */
const IPV6_OPTION_HEADERS = [0, 43, 60];

export interface IpEndpoints {
  readonly source: IpAddress;
  readonly destination: IpAddress;
}

/** An IPv4 or IPv6 packet, less any options. */
export interface IpPacket extends IpEndpoints {
  readonly version: IpVersion;
  readonly protocol: number;
  /** The hop limit in IPv6. */
  readonly ttl: number;
  /** The traffic class in IPv6. */
  readonly tos: number;
  readonly id: number;
  readonly dontFragment: boolean;
  /** Only on a piece of a larger packet. The offset is in bytes. */
  readonly fragment: { readonly offset: number; readonly more: boolean } | undefined;
  readonly payload: Buffer;
}

/** The checksum of a UDP, TCP or ICMPv6 segment with its pseudo-header. */
export function transportChecksum(ends: IpEndpoints, protocol: number, segment: Uint8Array): number {
  const pseudoHeader = protocol + segment.length + sumOfIp(ends.source) + sumOfIp(ends.destination);
  return finishChecksum(addBytes(pseudoHeader, segment));
}

export function ipLength(packet: IpPacket): number {
  const fragmentHeader = packet.version === 6 && packet.fragment ? IPV6_FRAGMENT_HEADER_LENGTH : 0;
  return IP_HEADER_LENGTH[packet.version] + fragmentHeader + packet.payload.length;
}

/** `headroom` bytes in front are left for the caller to fill. */
export function emitIp(packet: IpPacket, headroom = 0): Buffer {
  const bytes = zeros(headroom + ipLength(packet));
  if (packet.version === 4) writeIpv4Header(packet, bytes, headroom);
  else writeIpv6Header(packet, bytes, headroom);
  bytes.set(packet.payload, bytes.length - packet.payload.length);
  return bytes;
}

function writeIpv4Header(packet: IpPacket, bytes: Buffer, at: number): void {
  const { fragment } = packet;
  const fragmentBits = fragment ? (fragment.more ? 0x2000 : 0) | (fragment.offset >> 3) : 0;
  put16(bytes, at, 0x4500 | packet.tos);
  put16(bytes, at + 2, bytes.length - at);
  put16(bytes, at + 4, packet.id & 0xffff);
  put16(bytes, at + 6, (packet.dontFragment ? 0x4000 : 0) | fragmentBits);
  bytes[at + 8] = packet.ttl;
  bytes[at + 9] = packet.protocol;
  writeIp(bytes, at + 12, packet.source);
  writeIp(bytes, at + 16, packet.destination);
  put16(bytes, at + 10, finishChecksum(addBytes(0, bytes, at, at + IP_HEADER_LENGTH[4])));
}

function writeIpv6Header(packet: IpPacket, bytes: Buffer, at: number): void {
  bytes.writeUInt32BE(0x6000_0000 | (packet.tos << 20), at);
  put16(bytes, at + 4, bytes.length - at - IP_HEADER_LENGTH[6]);
  bytes[at + 6] = packet.fragment ? IPPROTO.FRAGMENT : packet.protocol;
  bytes[at + 7] = packet.ttl;
  writeIp(bytes, at + 8, packet.source);
  writeIp(bytes, at + 24, packet.destination);
  if (!packet.fragment) return;
  put16(bytes, at + 40, packet.protocol << 8);
  put16(bytes, at + 42, packet.fragment.offset | Number(packet.fragment.more));
  bytes.writeUInt32BE(packet.id >>> 0, at + 44);
}

/**
 * Reads the packet that starts at `at`; undefined when it is malformed.
 * With `quoted` it may be cut short, as inside an ICMP error.
 */
export function parseIpPacket(bytes: Buffer, at = 0, quoted = false): IpPacket | undefined {
  const version = (bytes[at] ?? 0) >> 4;
  if ((version !== 4 && version !== 6) || bytes.length < at + IP_HEADER_LENGTH[version]) return undefined;
  const end = at + (version === 4 ? u16(bytes, at + 2) : IP_HEADER_LENGTH[6] + u16(bytes, at + 4));
  if (end > bytes.length && !quoted) return undefined;
  return (version === 4 ? parseIpv4 : parseIpv6)(bytes, at, Math.min(end, bytes.length));
}

function parseIpv4(bytes: Buffer, at: number, end: number): IpPacket | undefined {
  const payloadAt = at + (u8(bytes, at) & 0xf) * 4;
  if (payloadAt < at + IP_HEADER_LENGTH[4] || payloadAt > end) return undefined;
  if (finishChecksum(addBytes(0, bytes, at, payloadAt)) !== 0) return undefined;
  const flags = u16(bytes, at + 6);
  return {
    version: 4,
    source: readIp(4, bytes, at + 12),
    destination: readIp(4, bytes, at + 16),
    protocol: u8(bytes, at + 9),
    ttl: u8(bytes, at + 8),
    tos: u8(bytes, at + 1),
    id: u16(bytes, at + 4),
    dontFragment: (flags & 0x4000) !== 0,
    fragment: flags & 0x3fff ? { offset: (flags & 0x1fff) << 3, more: (flags & 0x2000) !== 0 } : undefined,
    payload: slice(bytes, payloadAt, end),
  };
}

function parseIpv6(bytes: Buffer, at: number, end: number): IpPacket | undefined {
  let protocol = u8(bytes, at + 6);
  let next = at + IP_HEADER_LENGTH[6];
  let id = 0;
  let fragment: IpPacket['fragment'];
  while (!fragment && (protocol === IPPROTO.FRAGMENT || IPV6_OPTION_HEADERS.includes(protocol))) {
    if (next + 8 > end) return undefined;
    if (protocol === IPPROTO.FRAGMENT) {
      const field = u16(bytes, next + 2);
      fragment = { offset: field & ~7, more: (field & 1) === 1 };
      id = bytes.readUInt32BE(next + 4);
    }
    protocol = u8(bytes, next);
    next += fragment ? IPV6_FRAGMENT_HEADER_LENGTH : (u8(bytes, next + 1) + 1) * 8;
  }
  if (next > end) return undefined;
  return {
    version: 6,
    source: readIp(6, bytes, at + 8),
    destination: readIp(6, bytes, at + 24),
    protocol,
    ttl: u8(bytes, at + 7),
    tos: (u16(bytes, at) >> 4) & 0xff,
    id,
    dontFragment: false,
    fragment,
    payload: slice(bytes, next, end),
  };
}

/** Splits a whole packet into pieces of at most `mtu` bytes. */
export function fragmentIp(packet: IpPacket, mtu: number): IpPacket[] {
  const overhead =
    IP_HEADER_LENGTH[packet.version] + (packet.version === 6 ? IPV6_FRAGMENT_HEADER_LENGTH : 0);
  const size = (mtu - overhead) & ~7;
  const pieces: IpPacket[] = [];
  for (let offset = 0, more = true; more; offset += size) {
    more = packet.payload.length - offset > mtu - overhead;
    const payload = packet.payload.subarray(offset, more ? offset + size : undefined);
    pieces.push({ ...packet, dontFragment: false, fragment: { offset, more }, payload });
  }
  return pieces;
}
