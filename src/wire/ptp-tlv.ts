/** The contents of the TLVs that PTP messages carry. */
import { type ClockIdentity, PTP_MESSAGE_TYPES, type PtpMessageType, type Tlv } from './ptp.js';

export const TLV_TYPE = {
  MANAGEMENT: 1,
  MANAGEMENT_ERROR_STATUS: 2,
  ORGANIZATION_EXTENSION: 3,
  REQUEST_UNICAST_TRANSMISSION: 4,
  GRANT_UNICAST_TRANSMISSION: 5,
  CANCEL_UNICAST_TRANSMISSION: 6,
  ACKNOWLEDGE_CANCEL_UNICAST_TRANSMISSION: 7,
  PATH_TRACE: 8,
} as const;

/** A number is one octet, text is hex digits, and a pair is a number with its width in octets. */
export type Field = number | string | Buffer | readonly [value: number | bigint, octets: number];

function fieldBytes(field: Field): Uint8Array {
  if (typeof field === 'number') return Uint8Array.of(field);
  if (typeof field === 'string') return Buffer.from(field, 'hex');
  if (Buffer.isBuffer(field)) return field;
  const [value, octets] = field;
  return Buffer.from(
    BigInt.asUintN(8 * octets, BigInt(value))
      .toString(16)
      .padStart(2 * octets, '0'),
    'hex',
  );
}

/** Pads the fields to an even length. */
export function packTlv(type: number, fields: readonly Field[]): Tlv {
  const value = Buffer.concat(fields.map(fieldBytes));
  return { type, value: value.length % 2 === 0 ? value : Buffer.concat([value], value.length + 1) };
}

/** What is asked for, or granted. A grant of no duration is a refusal. */
export interface Terms {
  readonly action: 'request' | 'grant';
  readonly messageType: PtpMessageType;
  readonly logInterval: number;
  readonly durationS: number;
}

/** One step of unicast negotiation: IEEE 1588 clause 16.1. */
export type Negotiation =
  Terms | { readonly action: 'cancel' | 'acknowledge'; readonly messageType: PtpMessageType };

const NEGOTIATION_TYPES = {
  request: TLV_TYPE.REQUEST_UNICAST_TRANSMISSION,
  grant: TLV_TYPE.GRANT_UNICAST_TRANSMISSION,
  cancel: TLV_TYPE.CANCEL_UNICAST_TRANSMISSION,
  acknowledge: TLV_TYPE.ACKNOWLEDGE_CANCEL_UNICAST_TRANSMISSION,
} as const;
const NEGOTIATION_ACTIONS = Object.keys(NEGOTIATION_TYPES) as Negotiation['action'][];
const RENEWAL_INVITED = 1;

export function negotiationTlv(step: Negotiation): Tlv {
  const fields: Field[] = [PTP_MESSAGE_TYPES.indexOf(step.messageType) << 4];
  if ('durationS' in step) fields.push(step.logInterval, [step.durationS, 4]);
  if (step.action === 'grant') fields.push(0, step.durationS > 0 ? RENEWAL_INVITED : 0);
  return packTlv(NEGOTIATION_TYPES[step.action], fields);
}

/** Undefined for another kind of TLV, or a damaged one. */
export function parseNegotiation({ type, value }: Tlv): Negotiation | undefined {
  const action = NEGOTIATION_ACTIONS.find((name) => NEGOTIATION_TYPES[name] === type);
  const messageType = value.length >= 2 && PTP_MESSAGE_TYPES[value.readUInt8(0) >> 4];
  if (!action || !messageType) return undefined;
  if (action === 'cancel' || action === 'acknowledge') return { action, messageType };
  if (value.length < 6) return undefined;
  return { action, messageType, logInterval: value.readInt8(1), durationS: value.readUInt32BE(2) };
}

/** The clocks that an Announce has passed, from the grandmaster on. */
export function pathTraceOf(tlvs: readonly Tlv[]): ClockIdentity[] {
  if (tlvs.length === 0) return [];
  const trace = tlvs.find(({ type }) => type === TLV_TYPE.PATH_TRACE);
  return trace?.value.toString('hex').match(/.{16}/g) ?? [];
}

/** IEEE 802.1AS's Follow_Up information, from a sender that runs at the grandmaster's rate. */
export const FOLLOW_UP_INFORMATION = packTlv(TLV_TYPE.ORGANIZATION_EXTENSION, ['0080c2', [1, 3], [0, 22]]);

const SMPTE_LOCKING_STATUS = { FREE_RUN: 1, LOCKED: 4 };

/** SMPTE ST 2059-2's synchronization metadata, for a plant that keeps UTC at 25 frames a second and never jams. */
export function smpteMetadataTlv(locked: boolean, utcOffsetS: number): Tlv {
  const frameRate: Field[] = [
    [25, 4],
    [1, 4],
  ];
  const status = locked ? SMPTE_LOCKING_STATUS.LOCKED : SMPTE_LOCKING_STATUS.FREE_RUN;
  const localOffset: Field = [-utcOffsetS, 4];
  const jumpsAndJams: Field = [0, 22];
  return packTlv(TLV_TYPE.ORGANIZATION_EXTENSION, [
    '6897e8',
    [1, 3],
    ...frameRate,
    status,
    0,
    localOffset,
    jumpsAndJams,
    localOffset,
    [0, 2],
  ]);
}
