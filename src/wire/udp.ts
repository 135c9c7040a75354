import { put16, slice, u16, zeros } from './bytes.js';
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
  const bytes = zeros(UDP_HEADER_LENGTH + data.length);
  put16(bytes, 0, sourcePort);
  put16(bytes, 2, destinationPort);
  put16(bytes, 4, bytes.length);
  bytes.set(data, UDP_HEADER_LENGTH);
  // A zero on the wire means "no checksum".
  put16(bytes, 6, transportChecksum(ends, IPPROTO.UDP, bytes) || 0xffff);
  return bytes;
}

/** Undefined when the length or the checksum is wrong. */
export function parseUdp(packet: IpPacket): UdpDatagram | undefined {
  const { payload } = packet;
  if (payload.length < UDP_HEADER_LENGTH) return undefined;
  const length = u16(payload, 4);
  if (length < UDP_HEADER_LENGTH || length > payload.length) return undefined;
  const bytes = length === payload.length ? payload : payload.subarray(0, length);
  const valid =
    u16(bytes, 6) === 0 ? packet.version === 4 : transportChecksum(packet, IPPROTO.UDP, bytes) === 0;
  if (!valid) return undefined;
  return {
    sourcePort: u16(bytes, 0),
    destinationPort: u16(bytes, 2),
    data: slice(bytes, UDP_HEADER_LENGTH, length),
  };
}
