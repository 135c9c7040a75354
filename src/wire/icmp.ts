import { addBytes, finishChecksum } from './checksum.js';
import type { Mac } from './ethernet.js';
import { type IpAddress, ipBytes, ipVersion, readIp } from './ip-address.js';
import { type IpEndpoints, type IpPacket, IPPROTO, transportChecksum } from './ip.js';

export const ICMP_HEADER_LENGTH = 8;
export const ICMP_PROTOCOL = { 4: IPPROTO.ICMP, 6: IPPROTO.ICMPV6 } as const;
export const ICMP_TYPE = {
  4: { echoRequest: 8, echoReply: 0 },
  6: {
    echoRequest: 128,
    echoReply: 129,

    neighborSolicitation: 135,
    neighborAdvertisement: 136,
  },
} as const;

/** An ICMP or ICMPv6 message. */
export interface IcmpMessage {
  readonly type: number;
  readonly code: number;
  /** The header's second word: an echo's id and sequence, an MTU, or flags. */
  readonly info: number;
  readonly body: Buffer;
}

function checksum(ends: IpEndpoints, bytes: Buffer): number {
  if (ipVersion(ends.destination) === 6) return transportChecksum(ends, IPPROTO.ICMPV6, bytes);
  return finishChecksum(addBytes(0, bytes));
}

export function emitIcmp(ends: IpEndpoints, message: IcmpMessage): Buffer {
  const bytes = Buffer.concat([Buffer.of(message.type, message.code, 0, 0, 0, 0, 0, 0), message.body]);
  bytes.writeUInt32BE(message.info, 4);
  bytes.writeUInt16BE(checksum(ends, bytes), 2);
  return bytes;
}

export function parseIcmp(packet: IpPacket): IcmpMessage | undefined {
  const bytes = packet.payload;
  if (bytes.length < ICMP_HEADER_LENGTH || checksum(packet, bytes) !== 0) return undefined;
  return {
    type: bytes.readUInt8(0),
    code: bytes.readUInt8(1),
    info: bytes.readUInt32BE(4),
    body: bytes.subarray(ICMP_HEADER_LENGTH),
  };
}

/** A neighbour solicitation or advertisement (RFC 4861). The MAC is its sender's. */
export interface NeighborMessage {
  readonly solicitation: boolean;
  readonly target: IpAddress;
  readonly mac: Mac | undefined;
}

const SOLICITED_AND_OVERRIDE = 0x6000_0000;
const linkAddressOption = (solicitation: boolean): number => (solicitation ? 1 : 2);

export function neighborToIcmp({ solicitation, target, mac }: NeighborMessage & { mac: Mac }): IcmpMessage {
  const body = Buffer.concat([ipBytes(target), Buffer.of(linkAddressOption(solicitation), 1)], 24);
  body.writeUIntBE(mac, 18, 6);
  const { neighborSolicitation, neighborAdvertisement } = ICMP_TYPE[6];
  return solicitation
    ? { type: neighborSolicitation, code: 0, info: 0, body }
    : { type: neighborAdvertisement, code: 0, info: SOLICITED_AND_OVERRIDE, body };
}

export function neighborFromIcmp({ type, code, body }: IcmpMessage): NeighborMessage | undefined {
  const solicitation = type === ICMP_TYPE[6].neighborSolicitation;
  if ((!solicitation && type !== ICMP_TYPE[6].neighborAdvertisement) || code !== 0 || body.length < 16)
    return undefined;
  let mac: Mac | undefined;
  for (let at = 16; at + 8 <= body.length; at += body.readUInt8(at + 1) * 8) {
    if (body[at + 1] === 0) return undefined;
    if (body[at] === linkAddressOption(solicitation)) mac = body.readUIntBE(at + 2, 6);
  }
  return { solicitation, target: readIp(6, body, 0), mac };
}
