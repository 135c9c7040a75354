import ipaddr from 'ipaddr.js';
import { type IpAddress, type IpPrefix, ipVersion, readIp } from '../../wire/ip-address.js';
import type { Route, Routes } from './routes.js';

/** An entry of the routing table. */
export interface RouteInfo {
  readonly prefix: IpPrefix;
  readonly interfaceIndex: number;
  readonly gateway: IpAddress | undefined;
  /** For a route that comes with an address of the interface, that address. */
  readonly source: IpAddress | undefined;
}

/** The way that a packet would take. */
export interface RouteLookup extends Omit<Route, 'device' | 'neighbour'> {
  readonly interfaceIndex: number;
}

function networkOf({ address, prefixLength }: IpPrefix): IpAddress {
  const version = ipVersion(address);
  const network = ipaddr[`IPv${version}`].networkAddressFromCIDR(`${address}/${prefixLength}`);
  return readIp(version, Buffer.from(network.toByteArray()), 0);
}

/** The routes that can be used now, longest prefix first. A second address in a subnet adds none. */
export function listRoutes({ entries }: Routes): RouteInfo[] {
  const routes = new Map<string, RouteInfo>();
  for (const { prefix, device, gateway } of entries) {
    const { prefixLength } = prefix;
    const address = networkOf(prefix);
    const key = `${address}/${prefixLength} ${device.index} ${gateway}`;
    if (!device.up || routes.has(key)) continue;
    const source = device.addresses.includes(prefix) ? prefix.address : undefined;
    routes.set(key, { prefix: { address, prefixLength }, interfaceIndex: device.index, gateway, source });
  }
  return [...routes.values()];
}
