import { toNumber } from '../sim/instant.js';
import { NS_PER_S } from '../sim/units.js';
import { i32, put16, put32, put48, u16, u48, u8, zeros } from './bytes.js';
import { readClockIdentity, readPortIdentity, writeIdentity } from './ptp-identity.js';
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
  if (bytes.length < BODY_AT || (u8(bytes, 1) & 0xf) !== VERSION) return undefined;
  const type = PTP_MESSAGE_TYPES[u8(bytes, 0) & 0xf];
  const length = u16(bytes, 2);
  if (!type || length > bytes.length || length < LAYOUTS[type].length) return undefined;
  const body = parseBody(type, bytes);
  const tlvs = parseTlvs(bytes, LAYOUTS[type].length, length);
  if (!body || !tlvs) return undefined;
  return {
    majorSdoId: u8(bytes, 0) >> 4,
    minorVersion: u8(bytes, 1) >> 4,
    domain: u8(bytes, 4),
    flags: u16(bytes, 6),
    correctionNs: i32(bytes, 8) * 0x1_0000 + u16(bytes, 12) + u16(bytes, 14) / 0x1_0000,
    sourcePort: readPortIdentity(bytes, 20),
    sequenceId: u16(bytes, 30),
    logMessageInterval: (u8(bytes, 33) << 24) >> 24,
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
  const bytes = zeros(length + trailerLength);
  bytes[0] = (message.majorSdoId << 4) | PTP_MESSAGE_TYPES.indexOf(body.type);
  bytes[1] = (message.minorVersion << 4) | VERSION;
  put16(bytes, 2, length);
  bytes[4] = message.domain;
  put16(bytes, 6, message.flags);
  if (message.correctionNs !== 0) bytes.writeBigInt64BE(scaledNs(message.correctionNs), 8);
  writeIdentity(bytes, 20, message.sourcePort);
  put16(bytes, 30, message.sequenceId);
  bytes[32] = layout.control;
  bytes[33] = message.logMessageInterval;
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
  if (type === 'Signaling') return { type, targetPort: readPortIdentity(bytes, BODY_AT) };
  if (type === 'Management') {
    return {
      type,
      targetPort: readPortIdentity(bytes, BODY_AT),
      startingBoundaryHops: u8(bytes, 44),
      boundaryHops: u8(bytes, 45),
      action: u8(bytes, 46) & 0xf,
    };
  }
  const seconds = u48(bytes, BODY_AT);
  const ns = i32(bytes, BODY_AT + 6) >>> 0;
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
        requestingPort: readPortIdentity(bytes, AFTER_TIMESTAMP),
      };
    default:
      return { type, timestampNs };
  }
}

function emitBody(bytes: Buffer, body: PtpBody): void {
  if ('targetPort' in body) {
    writeIdentity(bytes, BODY_AT, body.targetPort);
    if (body.type === 'Management')
      bytes.set([body.startingBoundaryHops, body.boundaryHops, body.action], 44);
    return;
  }
  // The field has no sign, so a time before the epoch is written as the epoch.
  if (body.timestampNs > 0n) {
    put48(bytes, BODY_AT, toNumber(body.timestampNs / NS_PER_S));
    put32(bytes, BODY_AT + 6, toNumber(body.timestampNs % NS_PER_S));
  }
  if (body.type === 'Announce') emitAnnounce(bytes, body);
  else if ('requestingPort' in body) writeIdentity(bytes, AFTER_TIMESTAMP, body.requestingPort);
}

function parseAnnounce(bytes: Buffer, timestampNs: bigint): AnnounceBody {
  return {
    type: 'Announce',
    timestampNs,
    currentUtcOffsetS: bytes.readInt16BE(44),
    grandmaster: {
      priority1: u8(bytes, 47),
      clockClass: u8(bytes, 48),
      clockAccuracy: u8(bytes, 49),
      offsetScaledLogVariance: u16(bytes, 50),
      priority2: u8(bytes, 52),
      identity: readClockIdentity(bytes, 53),
    },
    stepsRemoved: u16(bytes, 61),
    timeSource: u8(bytes, 63),
  };
}

function emitAnnounce(bytes: Buffer, body: AnnounceBody): void {
  const { grandmaster } = body;
  bytes.writeInt16BE(body.currentUtcOffsetS, 44);
  bytes[47] = grandmaster.priority1;
  bytes[48] = grandmaster.clockClass;
  bytes[49] = grandmaster.clockAccuracy;
  put16(bytes, 50, grandmaster.offsetScaledLogVariance);
  bytes[52] = grandmaster.priority2;
  writeIdentity(bytes, 53, grandmaster.identity);
  put16(bytes, 61, body.stepsRemoved);
  bytes[63] = body.timeSource;
}

function parseTlvs(bytes: Buffer, at: number, end: number): readonly Tlv[] | undefined {
  if (at === end) return NO_TLVS;
  const tlvs: Tlv[] = [];
  while (at < end) {
    const valueAt = at + TLV_HEADER_LENGTH;
    if (valueAt > end) return undefined;
    const length = u16(bytes, at + 2);
    if (length % 2 !== 0 || valueAt + length > end) return undefined;
    tlvs.push({ type: u16(bytes, at), value: bytes.subarray(valueAt, valueAt + length) });
    at = valueAt + length;
  }
  return tlvs;
}
