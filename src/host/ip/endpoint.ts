import { SysError } from '../../sim/errno.js';
import {
  ANY_ADDRESS,
  type IpAddress,
  type IpVersion,
  ipVersion,
  isAnyIp,
  isLinkScoped,
  isMulticastIp,
  mapIp,
  parseIp,
  unmapIp,
} from '../../wire/ip-address.js';
import type { IpPacket } from '../../wire/ip.js';
import type { Flow } from '../../xfrm/selector.js';
import type { NetDevice } from '../link/device.js';
import type { InetAddress, SocketAddress } from '../socket/address.js';
import { NO_CONTROL, type SendControl } from '../socket/control.js';
import { bindOption, type BoundOption, type OptionHandlers, type OptionName } from '../socket/options.js';
import type { SocketState } from '../socket/state.js';
import { checkRange, IP_OPTIONS, VersionOptions } from './inet-options.js';
import type { Route } from './routes.js';

/** An address and port as on the wire: canonical, and never IPv4-mapped. */
export interface Peer {
  readonly address: IpAddress;
  readonly port: number;
  readonly scopeId: number;
}

/** The route and header fields of one send. */
export interface Path {
  readonly route: Route;
  readonly ttl: number;
  readonly tos: number;
}

const ENDPOINT_OPTIONS: OptionHandlers<Endpoint> = {
  IPV6_V6ONLY: {
    get: (endpoint) => Number(endpoint.v6only),
    set: (endpoint, value) => {
      if (endpoint.port !== 0)
        throw new SysError('EINVAL', 'IPV6_V6ONLY must be set before the socket is bound');
      endpoint.v6only = value !== 0;
    },
  },
};

/** The IP side of a UDP, TCP or raw socket: its addresses, options and choice of route. */
export class Endpoint {
  /** `0.0.0.0` takes any IPv4 packet; `::` takes IPv4 too, unless `v6only`. */
  address: IpAddress;
  peer: Peer | undefined;
  port = 0;
  v6only = false;
  readonly ipv4: VersionOptions;
  readonly ipv6: VersionOptions;
  /** Whether the program chose them, in which case a disconnect keeps them. */
  addressChosen = false;
  portChosen = false;

  constructor(
    readonly state: SocketState,
    readonly version: IpVersion,
  ) {
    this.ipv4 = new VersionOptions(state.kernel, 4);
    this.ipv6 = new VersionOptions(state.kernel, 6);
    this.address = ANY_ADDRESS[version];
  }

  optionsOf(version: IpVersion): VersionOptions {
    return version === 4 ? this.ipv4 : this.ipv6;
  }

  option(name: OptionName): BoundOption | undefined {
    const ipv4 = bindOption(IP_OPTIONS[4], name, this.ipv4);
    if (ipv4 || this.version === 4) return ipv4;
    return bindOption(IP_OPTIONS[6], name, this.ipv6) ?? bindOption<Endpoint>(ENDPOINT_OPTIONS, name, this);
  }

  /** Makes this the endpoint of a connection that `listener` has taken. */
  inherit(listener: Endpoint, address: IpAddress, peer: Peer): void {
    Object.assign(this.state, listener.state, { receiveMemory: 0, errorsQueued: 0, error: undefined });
    for (const version of [4, 6] as const)
      Object.assign(this.optionsOf(version), listener.optionsOf(version));
    Object.assign(this, { address, peer, v6only: listener.v6only });
  }

  release(): void {
    this.ipv4.leaveAll();
    this.ipv6.leaveAll();
  }

  /** Reads an address that a program gave. */
  parse(given: SocketAddress): Peer {
    if (!('port' in given)) throw new SysError('EAFNOSUPPORT', 'an IP socket needs an address and a port');
    const address = parseIp(given.address);
    if (address === undefined) throw new SysError('EINVAL', `"${given.address}" is not an IP address`);
    if (this.version === 4 && ipVersion(address) === 6)
      throw new SysError('EAFNOSUPPORT', `an IPv4 socket cannot use ${address}`);
    if (!Number.isInteger(given.port)) throw new SysError('EINVAL', `${given.port} is not a port`);
    return {
      address: unmapIp(address),
      port: checkRange('a port', given.port, 0, 0xffff),
      scopeId: given.scopeId ?? 0,
    };
  }

  /** An address as this socket shows it to its program. */
  show(address: IpAddress, port: number, device: NetDevice | undefined): InetAddress {
    if (this.version === 4) return { address, port };
    return { address: mapIp(address), port, scopeId: isLinkScoped(address) ? (device?.index ?? 0) : 0 };
  }

  localName(): InetAddress {
    return this.show(this.address, this.port, this.state.device);
  }

  peerName(): InetAddress {
    if (!this.peer) throw new SysError('ENOTCONN', 'the socket is not connected');
    return this.show(this.peer.address, this.peer.port, this.state.device);
  }

  /** Checks an address for `bind`, and returns the interface that the socket would then be bound to. */
  checkLocal({ address, scopeId }: Peer): NetDevice | undefined {
    const { kernel, device } = this.state;
    const { routes } = kernel.ip;
    if (this.v6only && ipVersion(address) === 4)
      throw new SysError('EINVAL', 'an IPV6_V6ONLY socket cannot bind an IPv4 address');
    const scope = this.scopeOf(address, scopeId);
    const local =
      isAnyIp(address) || isMulticastIp(address) || routes.isBroadcast(address) || routes.ownerOf(address);
    if (!local && !this.ipv4.freeBind)
      throw new SysError('EADDRNOTAVAIL', `${address} is not an address of host ${kernel.name}`);
    return scope ?? device;
  }

  /** The interface that a link-local address ties the socket to. */
  scopeOf(address: IpAddress, scopeId: number): NetDevice | undefined {
    if (!isLinkScoped(address)) return undefined;
    const device = scopeId ? this.state.kernel.links.get(scopeId) : this.state.device;
    if (!device)
      throw new SysError('EINVAL', `${address} needs a scope id or a socket that is bound to an interface`);
    return device;
  }

  /** Whether packets for `address` fall within what the socket is bound to. */
  covers(address: IpAddress): boolean {
    if (this.address === address) return true;
    if (this.address === ANY_ADDRESS[4]) return ipVersion(address) === 4;
    return this.address === ANY_ADDRESS[6] && (!this.v6only || ipVersion(address) === 6);
  }

  /** How well a packet fits the socket, or -1 if it is not for it. */
  score(local: IpAddress, remote: IpAddress, remotePort: number, device: NetDevice): number {
    const { peer, state } = this;
    if (!this.covers(local)) return -1;
    // A packet to one of the host's own addresses counts as having come through that address's interface.
    if (
      state.device &&
      state.device !== device &&
      !(device.kind === 'loopback' && state.kernel.ip.routes.ownerOf(local) === state.device)
    )
      return -1;
    if (peer && (peer.address !== remote || (peer.port !== 0 && peer.port !== remotePort))) return -1;
    return (
      (this.address === local ? 16 : 0) +
      (peer ? 8 : 0) +
      (state.device ? 4 : 0) +
      (this.version === 4 ? 1 : 0)
    );
  }

  /** Chooses how one packet travels, from the options and the send's control messages. */
  path(to: Peer, control?: readonly SendControl[]): Path {
    const { kernel } = this.state;
    const { routes } = kernel.ip;
    const version = ipVersion(to.address);
    const options = this.optionsOf(version);
    const multicast = isMulticastIp(to.address);
    if (version === 4 && this.v6only)
      throw new SysError('ENETUNREACH', 'an IPV6_V6ONLY socket cannot reach an IPv4 address');
    let source =
      this.address === ANY_ADDRESS[this.version] || !routes.ownerOf(this.address) ? undefined : this.address;
    if (source !== undefined && ipVersion(source) !== version)
      throw new SysError(
        version === 4 ? 'ENETUNREACH' : 'EAFNOSUPPORT',
        `${source} cannot reach ${to.address}`,
      );
    let device = to.scopeId && isLinkScoped(to.address) ? kernel.links.get(to.scopeId) : this.state.device;
    let ttl = multicast ? options.multicastTtl : options.ttl;
    let tos = options.tos;

    for (const message of control ?? NO_CONTROL) {
      if (!message.type.startsWith(version === 4 ? 'IP_' : 'IPV6_')) continue;
      if (message.type === 'IP_PKTINFO' || message.type === 'IPV6_PKTINFO') {
        if (message.ifindex !== 0) device = kernel.links.get(message.ifindex);
        source =
          this.#chosenSource(message.type === 'IP_PKTINFO' ? message.local : message.address, version) ??
          source;
      } else if (message.type === 'IP_TTL' || message.type === 'IPV6_HOPLIMIT') {
        if (version === 4 || message.value !== -1)
          ttl = checkRange(message.type, message.value, version === 4 ? 1 : 0, 255);
      } else if (message.type === 'IP_TOS' || message.type === 'IPV6_TCLASS') {
        if (version === 4 || message.value !== -1) tos = checkRange(message.type, message.value, 0, 255);
      }
    }
    if (multicast) {
      device ??= options.multicastDevice;
      if (options.multicastSource) source ??= this.#chosenSource(options.multicastSource, version);
    }

    const route = routes.resolve(to.address, source, device);
    if (route.kind === 'broadcast' && !this.state.broadcast)
      throw new SysError('EACCES', `sending to ${to.address} needs SO_BROADCAST`);
    return { route, ttl, tos };
  }

  flow({ source, destination, device }: Route, protocol: number, to: Peer): Flow {
    return {
      source,
      destination,
      protocol,
      sourcePort: this.port,
      destinationPort: to.port,
      ifindex: device.index,
    };
  }

  /** Linux meets a blocking IPsec policy as it looks up the route, before the packet has an id. */
  checkPolicy(route: Route, protocol: number, to: Peer): void {
    const { ipsec, secured } = this.state.kernel.ip;
    if (secured && ipsec.blocks(this.flow(route, protocol, to), route))
      throw new SysError('EPERM', 'an IPsec policy blocks this traffic');
  }

  /** Makes `to` the peer, and fixes the source address as the route chooses it. */
  connect(to: Peer, protocol: number): Route {
    const device = isMulticastIp(to.address) ? undefined : this.scopeOf(to.address, to.scopeId);
    const { route } = this.path(to);
    this.checkPolicy(route, protocol, to);
    if (isAnyIp(this.address)) this.address = route.source;
    this.state.device ??= device;
    this.peer = { ...to, address: route.destination };
    return route;
  }

  disconnect(): void {
    this.peer = undefined;
    if (!this.addressChosen) this.address = ANY_ADDRESS[this.version];
  }

  packet({ route, ttl, tos }: Path, protocol: number, payload: Buffer, dontFragment: boolean): IpPacket {
    return this.state.kernel.ip.packet(route, protocol, payload, ttl, tos, dontFragment);
  }

  #chosenSource(text: string, version: IpVersion): IpAddress | undefined {
    const address = parseIp(text);
    if (address !== undefined && isAnyIp(address)) return undefined;
    if (
      address === undefined ||
      ipVersion(address) !== version ||
      !this.state.kernel.ip.routes.ownerOf(address)
    ) {
      throw new SysError(version === 4 ? 'ENETUNREACH' : 'EINVAL', `${text} is not an address of this host`);
    }
    return address;
  }
}
