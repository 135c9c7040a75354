import { SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import {
  ANY_ADDRESS,
  type IpAddress,
  type IpVersion,
  ipVersion,
  isAnyIp,
  isMulticastIp,
  parseIp,
} from '../../wire/ip-address.js';
import { ipv4Bits } from '../../wire/ipv4-text.js';
import type { Kernel } from '../kernel.js';
import type { NetDevice } from '../link/device.js';
import {
  type InterfaceChoice,
  type OptionHandlers,
  type OptionValues,
  switchOption,
} from '../socket/options.js';
import { DEFAULT_TTL } from './ip-stack.js';

export const PMTUDISC = { DONT: 0, WANT: 1, DO: 2, PROBE: 3, OMIT: 5 } as const;
/** `net.ipv4.igmp_max_memberships`. */
const MAX_IPV4_MEMBERSHIPS = 20;

/** The settings that IPv4 and IPv6 each have a copy of. */
export class VersionOptions {
  multicastAll = true;
  receivePktinfo = false;
  receiveTtl = false;
  receiveTos = false;
  ttl = DEFAULT_TTL;
  tos = 0;
  mtuDiscovery: number = PMTUDISC.WANT;
  multicastLoop = true;
  multicastTtl = 1;
  multicastDevice: NetDevice | undefined;
  multicastSource: IpAddress | undefined;
  receiveErrors = false;
  freeBind = false;
  passSecurity = false;
  readonly #memberships: { group: IpAddress; device: NetDevice; leave: Cancel }[] = [];

  constructor(
    private readonly kernel: Kernel,
    readonly version: IpVersion,
  ) {}

  /** Whether the socket takes a group's packets that the interface has let in. */
  takes(group: IpAddress, device: NetDevice): boolean {
    return (
      this.multicastAll || this.#memberships.some((entry) => entry.group === group && entry.device === device)
    );
  }

  join(request: OptionValues['membership']): void {
    const group = this.#group(request);
    const device = this.chosenDevice(request, 'ENODEV') ?? this.#routedDevice(group);
    if (this.#memberships.some((entry) => entry.group === group && entry.device === device)) {
      throw new SysError('EADDRINUSE', `the socket has already joined ${group} on ${device.name}`);
    }
    if (this.version === 4 && this.#memberships.length >= MAX_IPV4_MEMBERSHIPS) {
      throw new SysError('ENOBUFS', `a socket can join ${MAX_IPV4_MEMBERSHIPS} groups`);
    }
    this.#memberships.push({ group, device, leave: this.kernel.ip.join(device, group) });
  }

  leave(request: OptionValues['membership']): void {
    const group = this.#group(request);
    const device = this.chosenDevice(request, 'EADDRNOTAVAIL');
    const at = this.#memberships.findIndex(
      (entry) => entry.group === group && (device ?? entry.device) === entry.device,
    );
    if (at < 0) throw new SysError('EADDRNOTAVAIL', `the socket has not joined ${group}`);
    this.#memberships.splice(at, 1)[0]?.leave();
  }

  leaveAll(): void {
    for (const { leave } of this.#memberships.splice(0)) leave();
  }

  chosenDevice(
    { ifindex = 0, address }: InterfaceChoice,
    errno: 'ENODEV' | 'EADDRNOTAVAIL',
  ): NetDevice | undefined {
    if (ifindex === 0 && (address === undefined || isAnyIp(address))) return undefined;
    const device =
      ifindex === 0 ? this.kernel.ip.routes.ownerOf(address ?? '') : this.kernel.links.find(ifindex);
    if (!device) throw new SysError(errno, `host ${this.kernel.name} has no interface ${ifindex || address}`);
    return device;
  }

  #group({ group }: OptionValues['membership']): IpAddress {
    const address = parseIp(group);
    if (address === undefined || ipVersion(address) !== this.version || !isMulticastIp(address)) {
      throw new SysError('EINVAL', `${group} is not an IPv${this.version} multicast address`);
    }
    return address;
  }

  #routedDevice(group: IpAddress): NetDevice {
    try {
      return this.kernel.ip.routes.resolve(group).device;
    } catch {
      throw new SysError('ENODEV', `no interface has a route to ${group}`);
    }
  }
}

export function checkRange(what: string, value: number, low: number, high: number): number {
  if (value < low || value > high)
    throw new SysError('EINVAL', `${what} must be from ${low} to ${high}, not ${value}`);
  return value;
}

type IntHandler = OptionHandlers<VersionOptions>['IP_TTL'];

/** A byte-sized setting, where -1 means its default. */
function byteOption(field: 'ttl' | 'multicastTtl' | 'tos', lowest: number, byDefault: number): IntHandler {
  return {
    get: (options) => options[field],
    set: (options, value) =>
      void (options[field] = value === -1 ? byDefault : checkRange(field, value, lowest, 255)),
  };
}

const mtuDiscovery: IntHandler = {
  get: (options) => options.mtuDiscovery,
  set: (options, value) =>
    void (options.mtuDiscovery = checkRange('MTU_DISCOVER', value, PMTUDISC.DONT, PMTUDISC.OMIT)),
};

export const IP_OPTIONS: Record<IpVersion, OptionHandlers<VersionOptions>> = {
  4: {
    IP_TOS: { get: (options) => options.tos, set: (options, value) => void (options.tos = value & 0xff) },
    IP_TTL: byteOption('ttl', 1, DEFAULT_TTL),
    IP_MULTICAST_TTL: byteOption('multicastTtl', 0, 1),
    IP_MTU_DISCOVER: mtuDiscovery,
    IP_PKTINFO: switchOption('receivePktinfo'),
    IP_RECVERR: switchOption('receiveErrors'),
    IP_RECVTTL: switchOption('receiveTtl'),
    IP_RECVTOS: switchOption('receiveTos'),
    IP_PASSSEC: switchOption('passSecurity'),
    IP_FREEBIND: switchOption('freeBind'),
    IP_MULTICAST_LOOP: switchOption('multicastLoop'),
    IP_MULTICAST_ALL: switchOption('multicastAll'),
    IP_MULTICAST_IF: {
      get: (options) => ({ address: options.multicastSource ?? ANY_ADDRESS[4] }),
      set: (options, choice) => {
        const { address = ANY_ADDRESS[4] } = choice;
        if (ipv4Bits(address) === undefined)
          throw new SysError('EINVAL', `"${address}" is not an IPv4 address`);
        options.multicastDevice = options.chosenDevice(choice, 'EADDRNOTAVAIL');
        options.multicastSource = isAnyIp(address) ? undefined : address;
      },
    },
    IP_ADD_MEMBERSHIP: { set: (options, request) => options.join(request) },
    IP_DROP_MEMBERSHIP: { set: (options, request) => options.leave(request) },
  },
  6: {
    IPV6_TCLASS: byteOption('tos', 0, 0),
    IPV6_UNICAST_HOPS: byteOption('ttl', 0, DEFAULT_TTL),
    IPV6_MULTICAST_HOPS: byteOption('multicastTtl', 0, 1),
    IPV6_MTU_DISCOVER: mtuDiscovery,
    IPV6_RECVPKTINFO: switchOption('receivePktinfo'),
    IPV6_RECVERR: switchOption('receiveErrors'),
    IPV6_RECVHOPLIMIT: switchOption('receiveTtl'),
    IPV6_RECVTCLASS: switchOption('receiveTos'),
    IPV6_MULTICAST_LOOP: switchOption('multicastLoop'),
    IPV6_MULTICAST_ALL: switchOption('multicastAll'),
    IPV6_MULTICAST_IF: {
      get: (options) => options.multicastDevice?.index ?? 0,
      set: (options, ifindex) => void (options.multicastDevice = options.chosenDevice({ ifindex }, 'ENODEV')),
    },
    IPV6_ADD_MEMBERSHIP: { set: (options, request) => options.join(request) },
    IPV6_DROP_MEMBERSHIP: { set: (options, request) => options.leave(request) },
  },
};
