import { NS_PER_S } from '../sim/units.js';
import {
  type AnnounceBody,
  NO_TLVS,
  PTP_MESSAGE_TYPES,
  type PtpBody,
  type PtpMessage,
  type PtpMessageType,
  type Tlv,
} from './ptp.js';

const VERSION = 2;
const BODY_AT = 34;
const AFTER_TIMESTAMP = BODY_AT + 10;
const TLV_HEADER_LENGTH = 4;

/** Each message's length without TLVs, and its `controlField`. */
const LAYOUTS: Readonly<Record<PtpMessageType, { length: number; control: number }>> = {
  Sync: { length: 44, control: 0 },
  Delay_Req: { length: 44, control: 1 },
  Pdelay_Req: { length: 54, control: 5 },
  Pdelay_Resp: { length: 54, control: 5 },
  Follow_Up: { length: 44, control: 2 },
  Delay_Resp: { length: 54, control: 3 },
  Pdelay_Resp_Follow_Up: { length: 54, control: 5 },
  Announce: { length: 64, control: 5 },
  Signaling: { length: 44, control: 5 },
  Management: { length: 48, control: 4 },
};

/** Undefined for anything but a well-formed version 2 message. Bytes past `messageLength` are padding. */
export function parsePtp(bytes: Buffer): PtpMessage | undefined {
  if (bytes.length < BODY_AT || (bytes.readUInt8(1) & 0xf) !== VERSION) return undefined;
  const type = PTP_MESSAGE_TYPES[bytes.readUInt8(0) & 0xf];
  const length = bytes.readUInt16BE(2);
  if (!type || length > bytes.length || length < LAYOUTS[type].length) return undefined;
  const body = parseBody(type, bytes);
  const tlvs = parseTlvs(bytes, LAYOUTS[type].length, length);
  if (!body || !tlvs) return undefined;
  return {
    majorSdoId: bytes.readUInt8(0) >> 4,
    minorVersion: bytes.readUInt8(1) >> 4,
    domain: bytes.readUInt8(4),
    flags: bytes.readUInt16BE(6),
    correctionNs: bytes.readIntBE(8, 6) + bytes.readUInt16BE(14) / 0x1_0000,
    sourcePort: bytes.toString('hex', 20, 30),
    sequenceId: bytes.readUInt16BE(30),
    logMessageInterval: bytes.readInt8(33),
    body,
    tlvs,
  };
}

/** `trailerLength` zeros follow the message. */
export function emitPtp(message: PtpMessage, trailerLength = 0): Buffer {
  const { body, tlvs } = message;
  const layout = LAYOUTS[body.type];
  let length = layout.length;
  for (const { value } of tlvs) length += TLV_HEADER_LENGTH + value.length;
  const bytes = Buffer.allocUnsafe(length + trailerLength).fill(0);
  bytes[0] = (message.majorSdoId << 4) | PTP_MESSAGE_TYPES.indexOf(body.type);
  bytes[1] = (message.minorVersion << 4) | VERSION;
  bytes.writeUInt16BE(length, 2);
  bytes[4] = message.domain;
  bytes.writeUInt16BE(message.flags, 6);
  if (message.correctionNs !== 0) bytes.writeBigInt64BE(scaledNs(message.correctionNs), 8);
  bytes.write(message.sourcePort, 20, 'hex');
  bytes.writeUInt16BE(message.sequenceId, 30);
  bytes[32] = layout.control;
  bytes.writeInt8(message.logMessageInterval, 33);
  emitBody(bytes, body);
  let at = layout.length;
  for (const { type, value } of tlvs) {
    at = bytes.writeUInt16BE(value.length, bytes.writeUInt16BE(type, at));
    at += value.copy(bytes, at);
  }
  return bytes;
}

/** A `TimeInterval`, in 2^-16 ns. The standard writes one that is too big for the field as its largest value. */
export function scaledNs(ns: number): bigint {
  const scaled = Math.round(ns * 0x1_0000);
  return scaled >= -(2 ** 63) && scaled < 2 ** 63 ? BigInt(scaled) : 2n ** 63n - 1n;
}

function parseBody(type: PtpMessageType, bytes: Buffer): PtpBody | undefined {
  if (type === 'Signaling') return { type, targetPort: bytes.toString('hex', BODY_AT, BODY_AT + 10) };
  if (type === 'Management') {
    return {
      type,
      targetPort: bytes.toString('hex', BODY_AT, BODY_AT + 10),
      startingBoundaryHops: bytes.readUInt8(44),
      boundaryHops: bytes.readUInt8(45),
      action: bytes.readUInt8(46) & 0xf,
    };
  }
  const seconds = bytes.readUIntBE(BODY_AT, 6);
  const ns = bytes.readUInt32BE(BODY_AT + 6);
  if (ns >= 1e9) return undefined;
  const timestampNs = seconds === 0 && ns === 0 ? 0n : BigInt(seconds) * NS_PER_S + BigInt(ns);
  switch (type) {
    case 'Announce':
      return parseAnnounce(bytes, timestampNs);
    case 'Delay_Resp':
    case 'Pdelay_Resp':
    case 'Pdelay_Resp_Follow_Up':
      return {
        type,
        timestampNs,
        requestingPort: bytes.toString('hex', AFTER_TIMESTAMP, AFTER_TIMESTAMP + 10),
      };
    default:
      return { type, timestampNs };
  }
}

function emitBody(bytes: Buffer, body: PtpBody): void {
  if ('targetPort' in body) {
    bytes.write(body.targetPort, BODY_AT, 'hex');
    if (body.type === 'Management')
      bytes.set([body.startingBoundaryHops, body.boundaryHops, body.action], 44);
    return;
  }
  if (body.timestampNs !== 0n) {
    bytes.writeUIntBE(Number(body.timestampNs / NS_PER_S), BODY_AT, 6);
    bytes.writeUInt32BE(Number(body.timestampNs % NS_PER_S), BODY_AT + 6);
  }
  if (body.type === 'Announce') emitAnnounce(bytes, body);
  else if ('requestingPort' in body) bytes.write(body.requestingPort, AFTER_TIMESTAMP, 'hex');
}

function parseAnnounce(bytes: Buffer, timestampNs: bigint): AnnounceBody {
  return {
    type: 'Announce',
    timestampNs,
    currentUtcOffsetS: bytes.readInt16BE(44),
    grandmaster: {
      priority1: bytes.readUInt8(47),
      clockClass: bytes.readUInt8(48),
      clockAccuracy: bytes.readUInt8(49),
      offsetScaledLogVariance: bytes.readUInt16BE(50),
      priority2: bytes.readUInt8(52),
      identity: bytes.toString('hex', 53, 61),
    },
    stepsRemoved: bytes.readUInt16BE(61),
    timeSource: bytes.readUInt8(63),
  };
}

function emitAnnounce(bytes: Buffer, body: AnnounceBody): void {
  const { grandmaster } = body;
  bytes.writeInt16BE(body.currentUtcOffsetS, 44);
  bytes[47] = grandmaster.priority1;
  bytes[48] = grandmaster.clockClass;
  bytes[49] = grandmaster.clockAccuracy;
  bytes.writeUInt16BE(grandmaster.offsetScaledLogVariance, 50);
  bytes[52] = grandmaster.priority2;
  bytes.write(grandmaster.identity, 53, 'hex');
  bytes.writeUInt16BE(body.stepsRemoved, 61);
  bytes[63] = body.timeSource;
}

function parseTlvs(bytes: Buffer, at: number, end: number): readonly Tlv[] | undefined {
  if (at === end) return NO_TLVS;
  const tlvs: Tlv[] = [];
  while (at < end) {
    const valueAt = at + TLV_HEADER_LENGTH;
    if (valueAt > end) return undefined;
    const length = bytes.readUInt16BE(at + 2);
    if (length % 2 !== 0 || valueAt + length > end) return undefined;
    tlvs.push({ type: bytes.readUInt16BE(at), value: bytes.subarray(valueAt, valueAt + length) });
    at = valueAt + length;
  }
  return tlvs;
}
