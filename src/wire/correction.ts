import { NS_PER_S } from '../sim/units.js';
import { addBytes, finishChecksum } from './checksum.js';
import type { PtpClass } from './classify.js';

const CORRECTION = { at: 8, length: 8 };
const ORIGIN_TIMESTAMP = { at: 34, length: 10 };
const UDP_CHECKSUM_AT = 6;
const LARGEST = 2n ** 63n - 1n;

/** A copy of a PTP frame with `ns` added to its correction field, and its UDP checksum mended. */
export function addCorrection(frame: Buffer, message: PtpClass, ns: number): Buffer {
  return rewritten(frame, message, CORRECTION, (field) => {
    const before = field.readBigInt64BE();
    const sum = before + BigInt(Math.round(ns * 0x1_0000));
    // The largest value means "too big to tell", and stays so.
    field.writeBigInt64BE(before === LARGEST || sum !== BigInt.asIntN(64, sum) ? LARGEST : sum);
  });
}

/** The same with a new originTimestamp. */
export function setOriginTimestamp(frame: Buffer, message: PtpClass, ns: bigint): Buffer {
  const wrappedNs = BigInt.asUintN(64, ns);
  return rewritten(frame, message, ORIGIN_TIMESTAMP, (field) => {
    field.writeUIntBE(Number(wrappedNs / NS_PER_S), 0, 6);
    field.writeUInt32BE(Number(wrappedNs % NS_PER_S), 6);
  });
}

/** The checksum changes by the difference alone (RFC 1624), as in hardware: a wrong one stays wrong, and none stays none. */
function rewritten(
  frame: Buffer,
  { at, layer, layout }: PtpClass,
  place: { at: number; length: number },
  write: (field: Buffer) => void,
): Buffer {
  const bytes = Buffer.from(frame);
  const field = bytes.subarray(at + place.at, at + place.at + place.length);
  const checksumAt = layout.transportAt + UDP_CHECKSUM_AT;
  const checksum = layer === 'L4' ? bytes.readUInt16BE(checksumAt) : 0;
  const withoutField = (checksum ^ 0xffff) + finishChecksum(addBytes(0, field));
  write(field);
  if (checksum !== 0)
    bytes.writeUInt16BE(finishChecksum(addBytes(withoutField, field)) || 0xffff, checksumAt);
  return bytes;
}
