import type { Mac } from '../../wire/ethernet.js';

/** `sockaddr_in` or `sockaddr_in6`, by the form of the address. */
export interface InetAddress {
  readonly address: string;
  readonly port: number;
  /** The interface of a link-local IPv6 address. */
  readonly scopeId?: number;
}

/** `sockaddr_un`. An abstract name starts with a NUL; an unnamed socket has the empty path. */
export interface UnixAddress {
  readonly path: string;
}

/** `sockaddr_ll`. The protocol is an EtherType in host order. */
export interface PacketAddress {
  readonly ifindex: number;
  readonly protocol: number;
  readonly mac?: Mac;
  readonly hardwareType?: number;
  readonly packetType?: number;
}

export type SocketAddress = InetAddress | UnixAddress | PacketAddress;
