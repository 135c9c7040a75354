import { type IpEndpoints, type IpPacket, IPPROTO, transportChecksum } from './ip.js';

export const UDP_HEADER_LENGTH = 8;

export interface UdpDatagram {
  readonly sourcePort: number;
  readonly destinationPort: number;
  readonly data: Buffer;
}

export function emitUdp(
  ends: IpEndpoints,
  sourcePort: number,
  destinationPort: number,
  data: Uint8Array,
): Buffer {
  const bytes = Buffer.allocUnsafe(UDP_HEADER_LENGTH + data.length);
  bytes.writeUInt16BE(sourcePort, 0);
  bytes.writeUInt16BE(destinationPort, 2);
  bytes.writeUInt16BE(bytes.length, 4);
  bytes.writeUInt16BE(0, 6);
  bytes.set(data, UDP_HEADER_LENGTH);
  // A zero on the wire means "no checksum".
  bytes.writeUInt16BE(transportChecksum(ends, IPPROTO.UDP, bytes) || 0xffff, 6);
  return bytes;
}

/** Undefined when the length or the checksum is wrong. */
export function parseUdp(packet: IpPacket): UdpDatagram | undefined {
  const { payload } = packet;
  if (payload.length < UDP_HEADER_LENGTH) return undefined;
  const length = payload.readUInt16BE(4);
  if (length < UDP_HEADER_LENGTH || length > payload.length) return undefined;
  const bytes = length === payload.length ? payload : payload.subarray(0, length);
  const valid =
    bytes.readUInt16BE(6) === 0 ? packet.version === 4 : transportChecksum(packet, IPPROTO.UDP, bytes) === 0;
  if (!valid) return undefined;
  return {
    sourcePort: bytes.readUInt16BE(0),
    destinationPort: bytes.readUInt16BE(2),
    data: bytes.subarray(UDP_HEADER_LENGTH),
  };
}
