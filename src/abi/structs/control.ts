import type { ControlMessage, ExtendedError, Host, Message, SendControl } from '../../host/api.js';
import {
  CMSG_HEADER_SIZE,
  CONTROL_TYPES,
  controlDataSize,
  ERROR_ORIGINS,
  encodeTcpStats,
} from '../../host/socket/control.js';
import { SOL } from '../../host/socket/options.js';
import { ERRNO, SysError } from '../../sim/errno.js';
import { ipBytes, readIp } from '../../wire/ip-address.js';
import { NO_BYTES, readLong, writeLong, writeWord } from '../protocol.js';
import { align, byLevelAndNumber, cString, requireSize, shorts, words } from './basic.js';
import { sockaddr } from './sockaddr.js';
import { timespec, timeval } from './time.js';

type ControlType = keyof typeof CONTROL_TYPES;
type Emitters = {
  readonly [Type in ControlMessage['type']]: (message: ControlMessage & { type: Type }) => Uint8Array[];
};

const int = ({ value }: { value: number }): Buffer[] => [words(value)];
const microseconds = ({ ns }: { ns: bigint }): Buffer[] => [timeval(ns)];
const nanoseconds = ({ ns }: { ns: bigint }): Buffer[] => [timespec(ns)];
const NO_STAMP = timespec(0n);
const stamp = (ns: bigint): Buffer => (ns === 0n ? NO_STAMP : timespec(ns));
const stamps = ({
  softwareNs = 0n,
  hardwareNs = 0n,
}: {
  softwareNs?: bigint;
  hardwareNs?: bigint;
}): Buffer[] => [stamp(softwareNs), NO_STAMP, stamp(hardwareNs)];

function extendedError({ error }: { error: ExtendedError }): Buffer[] {
  return [
    words(ERRNO[error.errno]),
    Buffer.of(ERROR_ORIGINS.indexOf(error.origin), error.type, error.code, 0),
    words(error.info, error.id),
    error.offender ? sockaddr(error.offender) : NO_BYTES,
  ];
}

/** The data of each received control message. It is filled up with zeros, or cut, to the size that Linux gives it. */
const EMITTERS: Emitters = {
  SO_TIMESTAMP: microseconds,
  SO_TIMESTAMP_NEW: microseconds,
  SO_TIMESTAMPNS: nanoseconds,
  SO_TIMESTAMPNS_NEW: nanoseconds,
  SO_TIMESTAMPING: stamps,
  SO_TIMESTAMPING_NEW: stamps,
  SCM_TIMESTAMPING_PKTINFO: ({ ifindex, length }) => [words(ifindex, length)],
  SCM_TIMESTAMPING_OPT_STATS: ({ stats }) => [encodeTcpStats(stats)],
  IP_RECVERR: extendedError,
  IPV6_RECVERR: extendedError,
  PACKET_TX_TIMESTAMP: extendedError,
  SO_RXQ_OVFL: int,
  IP_TTL: int,
  IP_TOS: int,
  IPV6_HOPLIMIT: int,
  IPV6_TCLASS: int,
  IP_PKTINFO: ({ ifindex, local, address }) => [words(ifindex), ipBytes(local), ipBytes(address)],
  IPV6_PKTINFO: ({ ifindex, address }) => [ipBytes(address), words(ifindex)],
  PACKET_AUXDATA: ({ status, length, snapLength, networkAt, vlanTci, vlanTpid }) => [
    words(status, length, snapLength),
    shorts(0, networkAt, vlanTci, vlanTpid),
  ],
  SCM_SECURITY: ({ context }) => [cString(context, 'utf8')],
};

/** What `recvmsg` leaves in a control buffer of `room` bytes. */
export function emitControl(
  { control, cutControl }: Pick<Message, 'control' | 'cutControl'>,
  room: number,
): Buffer {
  const messages = cutControl ? [...control, cutControl] : control;
  if (messages.length === 0) return NO_BYTES;
  const size = messages.reduce(
    (sum, message) => sum + align(CMSG_HEADER_SIZE + controlDataSize(message), 8),
    0,
  );
  const bytes = Buffer.allocUnsafe(size).fill(0);
  let at = 0;
  for (const message of messages) {
    const { level, number } = CONTROL_TYPES[message.type];
    const length = Math.min(CMSG_HEADER_SIZE + controlDataSize(message), room - at);
    writeLong(bytes, length, at);
    writeWord(bytes, level, at + 8);
    writeWord(bytes, number, at + 12);
    let partAt = at + CMSG_HEADER_SIZE;
    for (const part of (EMITTERS[message.type] as (message: ControlMessage) => Uint8Array[])(message)) {
      const left = Math.max(at + length - partAt, 0);
      if (left > 0) bytes.set(part.length > left ? part.subarray(0, left) : part, partAt);
      partAt += part.length;
    }
    at = Math.min(at + align(length, 8), room);
  }
  return at < size ? bytes.subarray(0, at) : bytes;
}

function readInt(data: Buffer): number {
  if (data.length !== 4)
    throw new SysError('EINVAL', `the control message takes 4 bytes, not ${data.length}`);
  return data.readInt32LE(0);
}

const timestamping = (data: Buffer): SendControl => ({ type: 'SO_TIMESTAMPING', flags: readInt(data) });

/** The control messages that `sendmsg` takes. */
const PARSERS: { readonly [Type in ControlType]?: (data: Buffer) => SendControl } & Record<
  SendControl['type'],
  unknown
> = {
  SO_TIMESTAMPING: timestamping,
  SO_TIMESTAMPING_NEW: timestamping,
  SCM_TS_OPT_ID: (data) => ({ type: 'SCM_TS_OPT_ID', value: readInt(data) >>> 0 }),
  IP_TTL: (data) => ({ type: 'IP_TTL', value: readInt(data) }),
  IP_TOS: (data) => ({ type: 'IP_TOS', value: data.length === 1 ? data.readUInt8(0) : readInt(data) }),
  IPV6_HOPLIMIT: (data) => ({ type: 'IPV6_HOPLIMIT', value: readInt(data) }),
  IPV6_TCLASS: (data) => ({ type: 'IPV6_TCLASS', value: readInt(data) }),
  IP_PKTINFO(data) {
    if (data.length !== 12) throw new SysError('EINVAL', 'in_pktinfo takes 12 bytes');
    return {
      type: 'IP_PKTINFO',
      ifindex: data.readInt32LE(0),
      local: readIp(4, data, 4),
      address: readIp(4, data, 8),
    };
  },
  IPV6_PKTINFO(data) {
    requireSize(data, 20, 'in6_pktinfo');
    return { type: 'IPV6_PKTINFO', address: readIp(6, data, 0), ifindex: data.readInt32LE(16) };
  },
};

const controlType = byLevelAndNumber(CONTROL_TYPES);
const LEVELS: readonly number[] = Object.values(SOL);

export function parseControl(host: Host, bytes: Buffer): SendControl[] {
  const messages: SendControl[] = [];
  for (let at = 0, length; at + CMSG_HEADER_SIZE <= bytes.length; at += align(length, 8)) {
    length = readLong(bytes, at);
    if (length < CMSG_HEADER_SIZE || at + length > bytes.length)
      throw new SysError('EINVAL', 'a control message does not fit its buffer');
    const [level, number] = [bytes.readInt32LE(at + 8), bytes.readInt32LE(at + 12)];
    const type = controlType(level, number);
    const parse = type && PARSERS[type];
    if (parse) messages.push(parse(bytes.subarray(at + CMSG_HEADER_SIZE, at + length)));
    // Linux skips the levels of other protocols.
    else if (LEVELS.includes(level))
      throw host.unsupported(`sending control message ${type ?? `${number} of level ${level}`}`, 'EINVAL');
  }
  return messages;
}
