import type { TimestampingFlag } from '../../nic/timestamping-flags.js';
import type { Flags } from '../../sim/flags.js';
import type { FilterInstruction } from '../../wire/bpf.js';
import type { Mac } from '../../wire/ethernet.js';

export const SOL = { IP: 0, SOCKET: 1, TCP: 6, UDP: 17, IPV6: 41, PACKET: 263 } as const;

/** An interface, by index or by one of its IPv4 addresses. With neither, the routes choose. */
export interface InterfaceChoice {
  readonly ifindex?: number;
  readonly address?: string;
}

/** The value of an option of each kind, as `getsockopt` returns it. */
export interface OptionValues {
  int: number;
  string: string;
  /** A `timeval`, in nanoseconds; 0 is no limit. */
  timeout: bigint;
  /** `struct so_timestamping`. */
  timestamping: { readonly flags: number; readonly bindPhc: number };
  /** `ip_mreq`, `ip_mreqn` or `ipv6_mreq`. */
  membership: InterfaceChoice & { readonly group: string };
  /** `in_addr`, `ip_mreq` or `ip_mreqn`. */
  interface: InterfaceChoice;
  /** `struct sock_fprog`. */
  filter: readonly FilterInstruction[];
  /** `struct packet_mreq`. */
  packetMembership: { readonly ifindex: number; readonly type: number; readonly mac?: Mac };
  /** A struct of 32-bit fields, in order, such as `linger`. */
  words: readonly number[];
}

interface OptionShorthands {
  int: boolean;
  timestamping:
    Flags<TimestampingFlag> | { readonly flags: Flags<TimestampingFlag>; readonly bindPhc: number };
}

export type OptionKind = keyof OptionValues;

const option = <Kind extends OptionKind = 'int'>(
  level: number,
  number: number,
  kind = 'int' as Kind,
): { level: number; number: number; kind: Kind } => ({ level, number, kind });

/** Every emulated socket option. A door needs only this table to carry one. */
export const SOCKET_OPTIONS = {
  SO_REUSEADDR: option(SOL.SOCKET, 2),
  SO_TYPE: option(SOL.SOCKET, 3),
  SO_ERROR: option(SOL.SOCKET, 4),
  SO_BROADCAST: option(SOL.SOCKET, 6),
  SO_SNDBUF: option(SOL.SOCKET, 7),
  SO_RCVBUF: option(SOL.SOCKET, 8),
  SO_PRIORITY: option(SOL.SOCKET, 12),
  SO_LINGER: option(SOL.SOCKET, 13, 'words'),
  SO_REUSEPORT: option(SOL.SOCKET, 15),
  SO_RCVTIMEO: option(SOL.SOCKET, 20, 'timeout'),
  SO_SNDTIMEO: option(SOL.SOCKET, 21, 'timeout'),
  SO_BINDTODEVICE: option(SOL.SOCKET, 25, 'string'),
  SO_ATTACH_FILTER: option(SOL.SOCKET, 26, 'filter'),
  SO_DETACH_FILTER: option(SOL.SOCKET, 27),
  SO_TIMESTAMP: option(SOL.SOCKET, 29),
  SO_ACCEPTCONN: option(SOL.SOCKET, 30),
  SO_PEERSEC: option(SOL.SOCKET, 31, 'string'),
  SO_SNDBUFFORCE: option(SOL.SOCKET, 32),
  SO_RCVBUFFORCE: option(SOL.SOCKET, 33),
  SO_TIMESTAMPNS: option(SOL.SOCKET, 35),
  SO_TIMESTAMPING: option(SOL.SOCKET, 37, 'timestamping'),
  SO_PROTOCOL: option(SOL.SOCKET, 38),
  SO_DOMAIN: option(SOL.SOCKET, 39),
  SO_RXQ_OVFL: option(SOL.SOCKET, 40),
  SO_LOCK_FILTER: option(SOL.SOCKET, 44),
  SO_SELECT_ERR_QUEUE: option(SOL.SOCKET, 45),
  SO_BPF_EXTENSIONS: option(SOL.SOCKET, 48),
  SO_MEMINFO: option(SOL.SOCKET, 55, 'words'),
  SO_BINDTOIFINDEX: option(SOL.SOCKET, 62),
  SO_TIMESTAMP_NEW: option(SOL.SOCKET, 63),
  SO_TIMESTAMPNS_NEW: option(SOL.SOCKET, 64),
  SO_TIMESTAMPING_NEW: option(SOL.SOCKET, 65, 'timestamping'),

  IP_TOS: option(SOL.IP, 1),
  IP_TTL: option(SOL.IP, 2),
  IP_HDRINCL: option(SOL.IP, 3),
  IP_PKTINFO: option(SOL.IP, 8),
  IP_MTU_DISCOVER: option(SOL.IP, 10),
  IP_RECVERR: option(SOL.IP, 11),
  IP_RECVTTL: option(SOL.IP, 12),
  IP_RECVTOS: option(SOL.IP, 13),
  IP_FREEBIND: option(SOL.IP, 15),
  IP_PASSSEC: option(SOL.IP, 18),
  IP_MULTICAST_IF: option(SOL.IP, 32, 'interface'),
  IP_MULTICAST_TTL: option(SOL.IP, 33),
  IP_MULTICAST_LOOP: option(SOL.IP, 34),
  IP_ADD_MEMBERSHIP: option(SOL.IP, 35, 'membership'),
  IP_DROP_MEMBERSHIP: option(SOL.IP, 36, 'membership'),
  IP_MULTICAST_ALL: option(SOL.IP, 49),

  IPV6_UNICAST_HOPS: option(SOL.IPV6, 16),
  IPV6_MULTICAST_IF: option(SOL.IPV6, 17),
  IPV6_MULTICAST_HOPS: option(SOL.IPV6, 18),
  IPV6_MULTICAST_LOOP: option(SOL.IPV6, 19),
  IPV6_ADD_MEMBERSHIP: option(SOL.IPV6, 20, 'membership'),
  IPV6_DROP_MEMBERSHIP: option(SOL.IPV6, 21, 'membership'),
  IPV6_MTU_DISCOVER: option(SOL.IPV6, 23),
  IPV6_RECVERR: option(SOL.IPV6, 25),
  IPV6_V6ONLY: option(SOL.IPV6, 26),
  IPV6_MULTICAST_ALL: option(SOL.IPV6, 29),
  IPV6_RECVPKTINFO: option(SOL.IPV6, 49),
  IPV6_RECVHOPLIMIT: option(SOL.IPV6, 51),
  IPV6_RECVTCLASS: option(SOL.IPV6, 66),
  IPV6_TCLASS: option(SOL.IPV6, 67),

  UDP_CORK: option(SOL.UDP, 1),

  TCP_NODELAY: option(SOL.TCP, 1),
  TCP_MAXSEG: option(SOL.TCP, 2),
  TCP_CORK: option(SOL.TCP, 3),
  TCP_QUICKACK: option(SOL.TCP, 12),

  PACKET_ADD_MEMBERSHIP: option(SOL.PACKET, 1, 'packetMembership'),
  PACKET_DROP_MEMBERSHIP: option(SOL.PACKET, 2, 'packetMembership'),
  PACKET_RX_RING: option(SOL.PACKET, 5, 'words'),
  PACKET_STATISTICS: option(SOL.PACKET, 6, 'words'),
  PACKET_AUXDATA: option(SOL.PACKET, 8),
  PACKET_VERSION: option(SOL.PACKET, 10),
  PACKET_HDRLEN: option(SOL.PACKET, 11),
  PACKET_RESERVE: option(SOL.PACKET, 12),
  PACKET_TX_RING: option(SOL.PACKET, 13, 'words'),
  PACKET_LOSS: option(SOL.PACKET, 14),
  PACKET_TIMESTAMP: option(SOL.PACKET, 17),
  PACKET_IGNORE_OUTGOING: option(SOL.PACKET, 23),
} as const;

export type OptionName = keyof typeof SOCKET_OPTIONS;
type KindOf<Name extends OptionName> = (typeof SOCKET_OPTIONS)[Name]['kind'];
export type OptionValue<Name extends OptionName> = OptionValues[KindOf<Name>];
/** What `setsockopt` takes: the value, or a shorter way to write it. */
export type OptionInput<Name extends OptionName> =
  OptionValue<Name> | (KindOf<Name> extends keyof OptionShorthands ? OptionShorthands[KindOf<Name>] : never);

/** How one kind of socket carries out its options. A missing half is Linux's `ENOPROTOOPT`. */
export type OptionHandlers<Target> = {
  readonly [Name in OptionName]?: {
    readonly get?: (target: Target, argument?: number) => OptionValue<Name>;
    readonly set?: (target: Target, value: OptionValue<Name>) => void;
  };
};

/** An option tied to the object that holds it. */
export interface BoundOption {
  readonly get: ((argument?: number) => unknown) | undefined;
  readonly set: ((value: unknown) => void) | undefined;
}

export function bindOption<Target>(
  handlers: OptionHandlers<Target>,
  name: OptionName,
  target: Target,
): BoundOption | undefined {
  const handler = handlers[name] as
    | { get?: (target: Target, argument?: number) => unknown; set?: (target: Target, value: unknown) => void }
    | undefined;
  if (!handler) return undefined;
  const { get, set } = handler;
  return { get: get && ((argument) => get(target, argument)), set: set && ((value) => set(target, value)) };
}

/** The handler of an on-or-off option kept in a boolean field. */
export function switchOption<Key extends string>(
  key: Key,
): {
  get: (target: Record<Key, boolean>) => number;
  set: (target: Record<Key, boolean>, value: number) => void;
} {
  return { get: (target) => Number(target[key]), set: (target, value) => void (target[key] = value !== 0) };
}
