import { IFF, type InterfaceInfo } from '../../host/api.js';
import { BROADCAST_MAC, type Mac } from '../../wire/ethernet.js';
import {
  broadcastOf,
  type IpAddress,
  ipBytes,
  type IpPrefix,
  ipVersion,
  readIp,
} from '../../wire/ip-address.js';

export const IFNAMSIZ = 16;

export const broadcastMac = ({ flags }: InterfaceInfo): Mac => (flags & IFF.BROADCAST ? BROADCAST_MAC : 0);

export const broadcastAddress = ({ flags }: InterfaceInfo, prefix: IpPrefix): IpAddress | undefined =>
  flags & IFF.BROADCAST ? broadcastOf(prefix) : undefined;

export function netmask({ address, prefixLength }: IpPrefix): string {
  const bytes = ipBytes(address).map((_, at) => 0xff00 >> Math.min(Math.max(prefixLength - 8 * at, 0), 8));
  return readIp(ipVersion(address), Buffer.from(bytes), 0);
}

/** Every address of a host, in Linux's order: IPv4 first. */
export function allAddresses(
  interfaces: readonly InterfaceInfo[],
): { link: InterfaceInfo; prefix: IpPrefix }[] {
  return interfaces
    .flatMap((link) => link.addresses.map((prefix) => ({ link, prefix })))
    .sort((a, b) => ipVersion(a.prefix.address) - ipVersion(b.prefix.address));
}

/** The 24 counters of `rtnl_link_stats`. */
export function linkCounters({ statistics }: InterfaceInfo): number[] {
  const { rxPackets, txPackets, rxBytes, txBytes, txDropped } = statistics;
  return [rxPackets, txPackets, rxBytes, txBytes, 0, 0, 0, txDropped, ...Array<number>(16).fill(0)];
}
