import type { PtpClass } from './classify.js';
import { IPPROTO, parseIpPacket, transportChecksum } from './ip.js';

const CORRECTION_AT = 8;
const UDP_CHECKSUM_AT = 6;
const LARGEST = 2n ** 63n - 1n;

/** A copy of a PTP frame with `ns` added to its correction field, and its UDP checksum mended. */
export function addCorrection(frame: Buffer, { at, layer, layout }: PtpClass, ns: number): Buffer {
  const bytes = Buffer.from(frame);
  const before = bytes.readBigInt64BE(at + CORRECTION_AT);
  const sum = before + BigInt(Math.round(ns * 0x1_0000));
  // The largest value means "too big to tell", and stays so.
  bytes.writeBigInt64BE(
    before === LARGEST || sum !== BigInt.asIntN(64, sum) ? LARGEST : sum,
    at + CORRECTION_AT,
  );
  const checksumAt = layout.transportAt + UDP_CHECKSUM_AT;
  const ip =
    layer === 'L4' && bytes.readUInt16BE(checksumAt) !== 0
      ? parseIpPacket(bytes, layout.networkAt)
      : undefined;
  if (ip) {
    bytes.writeUInt16BE(0, checksumAt);
    bytes.writeUInt16BE(transportChecksum(ip, IPPROTO.UDP, ip.payload) || 0xffff, checksumAt);
  }
  return bytes;
}
