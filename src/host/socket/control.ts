import type { TimestampingFlag } from '../../nic/timestamping-flags.js';
import type { Errno } from '../../sim/errno.js';
import type { Flags } from '../../sim/flags.js';
import type { TxStage } from '../link/packet.js';
import type { InetAddress } from './address.js';
import { SOL } from './options.js';

/** `SO_EE_ORIGIN_*`, each at the index that is its number. */
export const ERROR_ORIGINS = ['NONE', 'LOCAL', 'ICMP', 'ICMP6', 'TIMESTAMPING'] as const;

/** `struct sock_extended_err`, and the offender's address that follows it. */
export interface ExtendedError {
  readonly errno: Errno;
  readonly origin: (typeof ERROR_ORIGINS)[number];
  readonly type: number;
  readonly code: number;
  /** `ee_info`: the stage's number, or an MTU. */
  readonly info: number;
  /** `ee_data`: the `OPT_ID`, or 0 without it. */
  readonly id: number;
  /** Only on a timestamp. */
  readonly stage?: TxStage;
  readonly offender?: InetAddress;
}

/** One `TCP_NLA_*` attribute: `size` bytes of unsigned value. */
export interface TcpStat {
  readonly name: string;
  readonly number: number;
  readonly size: 1 | 2 | 4 | 8;
  readonly value: number;
}

/** `in_pktinfo`: `local` is `ipi_spec_dst`, and `address` is `ipi_addr`. */
interface IpPktinfo {
  readonly type: 'IP_PKTINFO';
  readonly ifindex: number;
  readonly local: string;
  readonly address: string;
}

interface Ipv6Pktinfo {
  readonly type: 'IPV6_PKTINFO';
  readonly ifindex: number;
  readonly address: string;
}

/** A control message from `recvmsg`. A timestamp's `_NEW` form has the same layout on 64-bit Linux. */
export type ControlMessage =
  | {
      readonly type: 'SO_TIMESTAMP' | 'SO_TIMESTAMP_NEW' | 'SO_TIMESTAMPNS' | 'SO_TIMESTAMPNS_NEW';
      readonly ns: bigint;
    }
  | {
      readonly type: 'SO_TIMESTAMPING' | 'SO_TIMESTAMPING_NEW';
      readonly softwareNs: bigint | undefined;
      readonly hardwareNs: bigint | undefined;
    }
  | { readonly type: 'SCM_TIMESTAMPING_PKTINFO'; readonly ifindex: number; readonly length: number }
  | { readonly type: 'SCM_TIMESTAMPING_OPT_STATS'; readonly stats: readonly TcpStat[] }
  | { readonly type: 'IP_RECVERR' | 'IPV6_RECVERR' | 'PACKET_TX_TIMESTAMP'; readonly error: ExtendedError }
  | {
      readonly type: 'SO_RXQ_OVFL' | 'IP_TTL' | 'IP_TOS' | 'IPV6_HOPLIMIT' | 'IPV6_TCLASS';
      readonly value: number;
    }
  | IpPktinfo
  | Ipv6Pktinfo
  | {
      readonly type: 'PACKET_AUXDATA';
      readonly status: number;
      readonly length: number;
      readonly snapLength: number;
      readonly networkAt: number;
      readonly vlanTci: number;
      readonly vlanTpid: number;
    }
  | { readonly type: 'SCM_SECURITY'; readonly context: string };

/** A control message for `sendmsg`. */
export type SendControl =
  | { readonly type: 'SO_TIMESTAMPING'; readonly flags: Flags<TimestampingFlag> }
  | {
      readonly type: 'SCM_TS_OPT_ID' | 'IP_TTL' | 'IP_TOS' | 'IPV6_HOPLIMIT' | 'IPV6_TCLASS';
      readonly value: number;
    }
  | IpPktinfo
  | Ipv6Pktinfo;

/** Each control message's `cmsg_level`, `cmsg_type` and, where it is fixed, the size of its data when received. */
export const CONTROL_TYPES = {
  SO_TIMESTAMP: { level: SOL.SOCKET, number: 29, size: 16 },
  SO_TIMESTAMPNS: { level: SOL.SOCKET, number: 35, size: 16 },
  SO_TIMESTAMPING: { level: SOL.SOCKET, number: 37, size: 48 },
  SO_RXQ_OVFL: { level: SOL.SOCKET, number: 40, size: 4 },
  SCM_TIMESTAMPING_OPT_STATS: { level: SOL.SOCKET, number: 54, size: 0 },
  SCM_TIMESTAMPING_PKTINFO: { level: SOL.SOCKET, number: 58, size: 16 },
  SO_TIMESTAMP_NEW: { level: SOL.SOCKET, number: 63, size: 16 },
  SO_TIMESTAMPNS_NEW: { level: SOL.SOCKET, number: 64, size: 16 },
  SO_TIMESTAMPING_NEW: { level: SOL.SOCKET, number: 65, size: 48 },
  SCM_TS_OPT_ID: { level: SOL.SOCKET, number: 81, size: 4 },
  IP_TOS: { level: SOL.IP, number: 1, size: 1 },
  IP_TTL: { level: SOL.IP, number: 2, size: 4 },
  SCM_SECURITY: { level: SOL.IP, number: 3, size: 0 },
  IP_PKTINFO: { level: SOL.IP, number: 8, size: 12 },
  IP_RECVERR: { level: SOL.IP, number: 11, size: 32 },
  IPV6_RECVERR: { level: SOL.IPV6, number: 25, size: 44 },
  IPV6_PKTINFO: { level: SOL.IPV6, number: 50, size: 20 },
  IPV6_HOPLIMIT: { level: SOL.IPV6, number: 52, size: 4 },
  IPV6_TCLASS: { level: SOL.IPV6, number: 67, size: 4 },
  PACKET_AUXDATA: { level: SOL.PACKET, number: 8, size: 20 },
  PACKET_TX_TIMESTAMP: { level: SOL.PACKET, number: 16, size: 16 },
} as const satisfies Record<
  ControlMessage['type'] | SendControl['type'],
  { level: number; number: number; size: number }
>;

export const NO_CONTROL: readonly SendControl[] = [];
export const NO_DATA = Buffer.alloc(0);
export const CMSG_HEADER_SIZE = 16;

/** As netlink attributes: a 4-byte header, then the value padded to 4. */
export function encodeTcpStats(stats: readonly TcpStat[]): Buffer {
  return Buffer.concat(
    stats.map(({ number, size, value }) => {
      const attribute = Buffer.alloc(12);
      attribute.writeUInt16LE(4 + size, 0);
      attribute.writeUInt16LE(number, 2);
      attribute.writeBigUInt64LE(BigInt.asUintN(size * 8, BigInt(value)), 4);
      return attribute.subarray(0, 4 + Math.max(size, 4));
    }),
  );
}

export function controlDataSize(message: ControlMessage): number {
  if (message.type === 'SCM_TIMESTAMPING_OPT_STATS') return encodeTcpStats(message.stats).length;
  if (message.type === 'SCM_SECURITY') return Buffer.byteLength(message.context) + 1;
  return CONTROL_TYPES[message.type].size;
}

/** What fits in `room` bytes. The first message that does not is cut short if its header fits. */
export function fitControl(
  messages: ControlMessage[],
  room: number,
): { whole: ControlMessage[]; cut: ControlMessage | undefined } {
  for (const [at, message] of messages.entries()) {
    const length = CMSG_HEADER_SIZE + controlDataSize(message);
    if (length > room)
      return { whole: messages.slice(0, at), cut: room >= CMSG_HEADER_SIZE ? message : undefined };
    room -= Math.min(room, (length + 7) & ~7);
  }
  return { whole: messages, cut: undefined };
}
