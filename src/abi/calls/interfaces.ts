import type { InterfaceInfo } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { isLinkScoped } from '../../wire/ip-address.js';
import type { Call, Handlers } from '../call.js';
import { align, cString, longs, struct, words } from '../structs/basic.js';
import { allAddresses, broadcastAddress, broadcastMac, linkCounters, netmask } from '../structs/interface.js';
import { senderSockaddr, sockaddr } from '../structs/sockaddr.js';

/** A field of a list's entry: a number, or bytes that it points to. */
type Field = number | Buffer;

const IFADDRS_SIZE = 56;

/** (block, room): lays out entries of 64-bit fields, then what they point to. Returns the size that this takes. */
function storeList(call: Call, entries: Field[][]): number {
  const fields = entries.flat();
  const targets: Buffer[] = [];
  let size = 8 * fields.length;
  const values = fields.map((field) => {
    if (typeof field === 'number') return field;
    const address = call.long(0) + size;
    targets.push(struct(align(field.length, 8), field));
    size += align(field.length, 8);
    return address;
  });
  if (size <= call.long(1)) call.write(call.long(0), Buffer.concat([longs(...values), ...targets]));
  return size;
}

/** `struct ifaddrs` after its `ifa_next`. */
function linkEntry(link: InterfaceInfo): Field[] {
  const hardware = (mac: number): Buffer =>
    senderSockaddr({ ifindex: link.index, protocol: 0, hardwareType: link.hardwareType, mac });
  return [
    cString(link.name),
    link.flags,
    hardware(link.mac),
    0,
    hardware(broadcastMac(link)),
    words(...linkCounters(link)),
  ];
}

function addressEntries(links: InterfaceInfo[]): Field[][] {
  return allAddresses(links).map(({ link, prefix }) => {
    const { address } = prefix;
    const broadcast = broadcastAddress(link, prefix);
    return [
      cString(link.name),
      link.flags,
      sockaddr({ address, port: 0, scopeId: isLinkScoped(address) ? link.index : 0 }),
      sockaddr({ address: netmask(prefix), port: 0 }),
      broadcast ? sockaddr({ address: broadcast, port: 0 }) : 0,
      0,
    ];
  });
}

/** glibc's functions, not system calls. */
export const INTERFACE_CALLS: Handlers = {
  getifaddrs(call) {
    const links = call.host.interfaces();
    const entries = [...links.map(linkEntry), ...addressEntries(links)];
    const next = (at: number): number =>
      at + 1 < entries.length ? call.long(0) + (at + 1) * IFADDRS_SIZE : 0;
    return storeList(
      call,
      entries.map((entry, at) => [next(at), ...entry]),
    );
  },

  if_nameindex: (call) =>
    storeList(call, [...call.host.interfaces().map(({ index, name }) => [index, cString(name)]), [0, 0]]),
  if_nametoindex: (call) => call.host.interface(call.string(0)).index,

  if_indextoname(call) {
    const link = call.host.interfaces().find(({ index }) => index === call.int(0));
    if (!link) throw new SysError('ENXIO', `there is no interface ${call.int(0)}`);
    call.write(call.long(1), cString(link.name));
    return 0;
  },
};
