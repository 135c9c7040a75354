import type { Mac } from '../../wire/ethernet.js';
import type { IpPrefix } from '../../wire/ip-address.js';
import type { LinkMode, Operstate } from './link-state.js';

export const IFF = {
  UP: 0x1,
  BROADCAST: 0x2,
  LOOPBACK: 0x8,
  RUNNING: 0x40,
  PROMISC: 0x100,
  ALLMULTI: 0x200,
  MULTICAST: 0x1000,
  LOWER_UP: 0x1_0000,
  DORMANT: 0x2_0000,
} as const;

export const ARPHRD = { ETHER: 1, LOOPBACK: 772 } as const;

export interface InterfaceStatistics {
  rxPackets: number;
  rxBytes: number;
  txPackets: number;
  txBytes: number;
  txDropped: number;
}

/** An interface as rtnetlink and the `SIOCGIF*` calls show it. */
export interface InterfaceInfo {
  readonly name: string;
  readonly index: number;
  readonly kind: 'loopback' | 'ethernet' | 'vlan';
  /** One of `ARPHRD`. */
  readonly hardwareType: number;
  readonly mac: Mac;
  readonly mtu: number;
  /** `IFF` bits. */
  readonly flags: number;
  readonly operstate: Operstate;
  /** Under `dormant` or `testing`, a carrier leads to that state until a program says UP. */
  readonly linkMode: LinkMode;
  /** How many want every frame. `IFF_PROMISC` shows only `ip link set promisc on`, which is one of them. */
  readonly promiscuity: number;
  readonly carrier: boolean;
  readonly carrierChanges: number;
  readonly addresses: readonly IpPrefix[];
  readonly driver: string | undefined;
  readonly speedBps: number | undefined;
  readonly vlan: { readonly id: number; readonly parentIndex: number } | undefined;
  readonly statistics: Readonly<InterfaceStatistics>;
}

/** What `ip link set` can change. */
export interface LinkChange {
  readonly up?: boolean;
  readonly mtu?: number;
  readonly promiscuous?: boolean;
  readonly allMulticast?: boolean;
  readonly linkMode?: LinkMode;
  /** Only the moves that Linux allows a program take effect: between UP, DORMANT and TESTING. */
  readonly operstate?: Operstate;
}
