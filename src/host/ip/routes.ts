import { SysError } from '../../sim/errno.js';
import { HotMap } from '../../sim/hot-map.js';
import type { Mac } from '../../wire/ethernet.js';
import {
  ANY_ADDRESS,
  broadcastOf,
  inPrefix,
  type IpAddress,
  type IpPrefix,
  ipVersion,
  isAnyIp,
  isLinkScoped,
  isLoopbackIp,
  isMulticastIp,
  LIMITED_BROADCAST,
  LOOPBACK_ADDRESS,
} from '../../wire/ip-address.js';
import type { NetDevice } from '../link/device.js';
import type { LinkLayer } from '../link/link-layer.js';

export interface RouteEntry {
  readonly prefix: IpPrefix;
  readonly device: NetDevice;
  readonly gateway: IpAddress | undefined;
}

/** A next hop. Its `mac` is undefined once it has been forgotten. */
export interface Neighbour {
  mac: Mac | undefined;
}

/** How to reach one destination. */
export interface Route {
  readonly kind: 'local' | 'unicast' | 'multicast' | 'broadcast';
  readonly device: NetDevice;
  readonly source: IpAddress;
  readonly destination: IpAddress;
  readonly nextHop: IpAddress;
  /** What the last packet found, kept for the next. */
  neighbour: Neighbour | undefined;
}

/** A route, with what its sender insisted on. */
interface Resolved extends Route {
  readonly askedSource: IpAddress | undefined;
  readonly askedDevice: NetDevice | undefined;
}

const MAX_RESOLVED = 4096;

/** A host's addresses and routes. Hosts do not forward. */
export class Routes {
  readonly #entries: RouteEntry[] = [];
  readonly #owners = new HotMap<IpAddress, NetDevice>();
  readonly #broadcasts = new HotMap<IpAddress, true>();

  /** The latest answer for each destination, until an interface or a route changes. */
  readonly #resolved = new HotMap<IpAddress, Resolved>();

  constructor(private readonly links: LinkLayer) {
    links.deviceChanged.on(() => this.#resolved.clear());
  }

  get entries(): readonly RouteEntry[] {
    return this.#entries;
  }

  add(entry: RouteEntry): void {
    this.#resolved.clear();
    this.#entries.push(entry);
    this.#entries.sort((a, b) => b.prefix.prefixLength - a.prefix.prefixLength);
  }

  addAddress(device: NetDevice, prefix: IpPrefix): void {
    device.addresses.push(prefix);
    // A VLAN has the same link-local address as its parent.
    if (!this.#owners.has(prefix.address)) this.#owners.set(prefix.address, device);
    const broadcast = broadcastOf(prefix);
    if (broadcast) this.#broadcasts.set(broadcast, true);
    this.add({ prefix, device, gateway: undefined });
  }

  /** The interface that has this address. */
  ownerOf(address: IpAddress): NetDevice | undefined {
    return this.#owners.get(address) ?? (isLoopbackIp(address) ? this.links.loopback : undefined);
  }

  isBroadcast(address: IpAddress): boolean {
    return address === LIMITED_BROADCAST || this.#broadcasts.has(address);
  }

  /** `source` and `device` are what the sender insists on, if anything. */
  resolve(destination: IpAddress, source?: IpAddress, device?: NetDevice): Route {
    const known = this.#resolved.get(destination);
    if (known && known.askedSource === source && known.askedDevice === device) return known;
    const route = this.#lookUp(destination, source, device);
    if (this.#resolved.size >= MAX_RESOLVED) this.#resolved.clear();
    this.#resolved.set(destination, route);
    return route;
  }

  #lookUp(
    destination: IpAddress,
    askedSource: IpAddress | undefined,
    askedDevice: NetDevice | undefined,
  ): Resolved {
    let [source, device] = [askedSource, askedDevice];
    if (device && !device.up) throw new SysError('ENETUNREACH', `${device.fullName} is down`);
    if (isAnyIp(destination)) destination = source ?? LOOPBACK_ADDRESS[ipVersion(destination)];
    const owner = this.ownerOf(destination);
    if (owner && (!device || device === owner) && this.links.loopback.up) {
      source ??= owner.kind === 'loopback' ? LOOPBACK_ADDRESS[ipVersion(destination)] : destination;
      return {
        kind: 'local',
        device: this.links.loopback,
        source,
        destination,
        nextHop: destination,
        neighbour: undefined,
        askedSource,
        askedDevice,
      };
    }

    const kind = isMulticastIp(destination)
      ? 'multicast'
      : this.isBroadcast(destination)
        ? 'broadcast'
        : 'unicast';
    if (source !== undefined && (kind === 'multicast' || destination === LIMITED_BROADCAST))
      device ??= this.ownerOf(source);
    const entry = this.#entries.find(
      (entry) =>
        entry.device.up && (device ?? entry.device) === entry.device && inPrefix(destination, entry.prefix),
    );
    // IPv4 takes a destination to be on the link when the sender has named the interface.
    const egress = entry?.device ?? (ipVersion(destination) === 4 ? device : undefined);
    if (!egress)
      throw new SysError('ENETUNREACH', `host ${this.links.hostName} has no route to ${destination}`);
    if (source !== undefined && egress.kind !== 'loopback' && isLoopbackIp(source)) {
      throw new SysError('EINVAL', `${source} cannot be the source of a packet that leaves the host`);
    }
    const nextHop = (kind === 'unicast' ? entry?.gateway : undefined) ?? destination;
    return {
      kind,
      device: egress,
      source: source ?? this.sourceFor(egress, nextHop),
      destination,
      nextHop,
      neighbour: undefined,
      askedSource,
      askedDevice,
    };
  }

  /** The address of `device` that best suits a peer. */
  sourceFor(device: NetDevice, peer: IpAddress): IpAddress {
    const version = ipVersion(peer);
    const candidates = device.addresses.filter(({ address }) => ipVersion(address) === version);
    const best =
      candidates.find((prefix) => inPrefix(peer, prefix)) ??
      candidates.find(({ address }) => isLinkScoped(address) === isLinkScoped(peer)) ??
      candidates[0];
    return best?.address ?? ANY_ADDRESS[version];
  }
}
