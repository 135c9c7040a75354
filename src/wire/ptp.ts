/** The messages of IEEE 1588 version 2, under the standard's names. */

/** `messageType`, each at the index that is its number. */
export const PTP_MESSAGE_TYPES = [
  'Sync',
  'Delay_Req',
  'Pdelay_Req',
  'Pdelay_Resp',
  undefined,
  undefined,
  undefined,
  undefined,
  'Follow_Up',
  'Delay_Resp',
  'Pdelay_Resp_Follow_Up',
  'Announce',
  'Signaling',
  'Management',
] as const;
export type PtpMessageType = NonNullable<(typeof PTP_MESSAGE_TYPES)[number]>;

export const PTP_FLAG = {
  LEAP_61: 0x1,
  LEAP_59: 0x2,
  UTC_OFFSET_VALID: 0x4,
  PTP_TIMESCALE: 0x8,
  TIME_TRACEABLE: 0x10,
  FREQUENCY_TRACEABLE: 0x20,
  ALTERNATE_MASTER: 0x100,
  TWO_STEP: 0x200,
  UNICAST: 0x400,
} as const;

/** The `logMessageInterval` of a message that states none. */
export const NO_INTERVAL = 0x7f;

/** The `correctionNs` of a message whose correction was too big for the field. */
export const CORRECTION_OVERFLOW_NS = 2 ** 47;

/** 16 hex digits. As text, identities compare in the standard's order. */
export type ClockIdentity = string;
/** A clock identity, then the port number in 4 hex digits. */
export type PortIdentity = string;

/** As a target, every port of every clock. */
export const ALL_PORTS: PortIdentity = 'f'.repeat(20);

/** Whether a Signaling or Management message is for this port. Either half of a target can be a wildcard. */
export const isTargeted = (target: PortIdentity, port: PortIdentity): boolean =>
  [port, ALL_PORTS].some((clock) =>
    [port, ALL_PORTS].some((number) => target === clock.slice(0, 16) + number.slice(16)),
  );

export function clockIdentityFromMac(mac: number): ClockIdentity {
  const digits = mac.toString(16).padStart(12, '0');
  return `${digits.slice(0, 6)}fffe${digits.slice(6)}`;
}

export const portIdentity = (clock: ClockIdentity, portNumber: number): PortIdentity =>
  clock + portNumber.toString(16).padStart(4, '0');

/** As linuxptp prints them: `020000.fffe.000001`, and `020000.fffe.000001-1` for a port. */
export function formatIdentity(identity: ClockIdentity | PortIdentity): string {
  const clock = `${identity.slice(0, 6)}.${identity.slice(6, 10)}.${identity.slice(10, 16)}`;
  return identity.length > 16 ? `${clock}-${parseInt(identity.slice(16), 16)}` : clock;
}

export interface Tlv {
  readonly type: number;
  /** Of even length. */
  readonly value: Buffer;
}

/** What an Announce says of the grandmaster, in the order in which it counts. */
export interface Grandmaster {
  readonly priority1: number;
  readonly clockClass: number;
  readonly clockAccuracy: number;
  readonly offsetScaledLogVariance: number;
  readonly priority2: number;
  readonly identity: ClockIdentity;
}

/** `timestampNs` is a body's one timestamp, whichever name the standard gives it there. */
export interface TimestampBody {
  readonly type: 'Sync' | 'Delay_Req' | 'Pdelay_Req' | 'Follow_Up';
  readonly timestampNs: bigint;
}

export interface ResponseBody {
  readonly type: 'Delay_Resp' | 'Pdelay_Resp' | 'Pdelay_Resp_Follow_Up';
  readonly timestampNs: bigint;
  readonly requestingPort: PortIdentity;
}

export interface AnnounceBody {
  readonly type: 'Announce';
  readonly timestampNs: bigint;
  readonly currentUtcOffsetS: number;
  readonly grandmaster: Grandmaster;
  readonly stepsRemoved: number;
  readonly timeSource: number;
}

export interface SignalingBody {
  readonly type: 'Signaling';
  readonly targetPort: PortIdentity;
}

export interface ManagementBody {
  readonly type: 'Management';
  readonly targetPort: PortIdentity;
  readonly startingBoundaryHops: number;
  readonly boundaryHops: number;
  readonly action: number;
}

export type PtpBody = TimestampBody | ResponseBody | AnnounceBody | SignalingBody | ManagementBody;

export interface PtpMessage<Body extends PtpBody = PtpBody> {
  /** `transportSpecific` in the 2008 edition. */
  readonly majorSdoId: number;
  readonly minorVersion: number;
  readonly domain: number;
  /** `PTP_FLAG` bits. */
  readonly flags: number;
  /** Keeps the field's fraction of a nanosecond, exactly up to 137 s. */
  readonly correctionNs: number;
  readonly sourcePort: PortIdentity;
  readonly sequenceId: number;
  readonly logMessageInterval: number;
  readonly body: Body;
  readonly tlvs: readonly Tlv[];
}

export const NO_TLVS: readonly Tlv[] = [];

export const isEventType = (type: PtpMessageType): boolean =>
  type === 'Sync' || type === 'Delay_Req' || type === 'Pdelay_Req' || type === 'Pdelay_Resp';

/** Peer delay messages go no further than one link. */
export const isPeerType = (type: PtpMessageType): boolean =>
  type === 'Pdelay_Req' || type === 'Pdelay_Resp' || type === 'Pdelay_Resp_Follow_Up';
