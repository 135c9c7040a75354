import {
  type Host,
  type HwtstampConfig,
  IFF,
  type InterfaceInfo,
  type LinkChange,
  RX_FILTERS,
  TX_TYPES,
} from '../../host/api.js';
import { requirePrivilege } from '../../host/file.js';
import { TX_QUEUE_LENGTH } from '../../host/link/device.js';
import { SysError } from '../../sim/errno.js';
import { ANY_ADDRESS, type IpPrefix, ipVersion } from '../../wire/ip-address.js';
import type { Call } from '../call.js';
import { readLong } from '../protocol.js';
import { cString, macBytes, readCString, shorts, struct, words } from '../structs/basic.js';
import { allAddresses, broadcastAddress, IFNAMSIZ, netmask } from '../structs/interface.js';
import { sockaddr } from '../structs/sockaddr.js';
import { ethtool } from './ethtool.js';
import type { Ioctls } from './table.js';

const SIOC = {
  GIFNAME: 0x8910,
  GIFCONF: 0x8912,
  GIFFLAGS: 0x8913,
  SIFFLAGS: 0x8914,
  GIFADDR: 0x8915,
  GIFBRDADDR: 0x8919,
  GIFNETMASK: 0x891b,
  GIFMTU: 0x8921,
  SIFMTU: 0x8922,
  GIFHWADDR: 0x8927,
  GIFINDEX: 0x8933,
  GIFTXQLEN: 0x8942,
  ETHTOOL: 0x8946,
  SHWTSTAMP: 0x89b0,
  GHWTSTAMP: 0x89b1,
} as const;
const IFREQ_SIZE = 40;

type Handler = Ioctls<Host>[number];

/** A handler for a `struct ifreq`. `value` is the union after the name, and bytes that `act` returns go there. */
function named(act: (link: InterfaceInfo, value: Buffer, call: Call) => Buffer | void): Handler {
  return (call, arg, host) => {
    const request = call.read(arg, IFREQ_SIZE);
    const link = host.interface(readCString(request.subarray(0, IFNAMSIZ - 1)));
    const result = act(link, request.subarray(IFNAMSIZ), call);
    if (result) call.write(arg + IFNAMSIZ, result);
  };
}

/** Linux asks who calls before it looks at the name or the request. */
function privileged(what: string, handler: Handler): Handler {
  return (call, arg, host) => {
    requirePrivilege(host.caller, what);
    handler(call, arg, host);
  };
}

const isIpv4 = ({ address }: IpPrefix): boolean => ipVersion(address) === 4;

function ipv4(pick: (prefix: IpPrefix, link: InterfaceInfo) => string | undefined): Handler {
  return named((link) => {
    const prefix = link.addresses.find(isIpv4);
    if (!prefix) throw new SysError('EADDRNOTAVAIL', `${link.name} has no IPv4 address`);
    return sockaddr({ address: pick(prefix, link) ?? ANY_ADDRESS[4], port: 0 });
  });
}

const hwtstampConfig = ({ flags, txType, rxFilter }: HwtstampConfig): Buffer =>
  words(flags, TX_TYPES.indexOf(txType), RX_FILTERS.indexOf(rxFilter));

/** The flags that Linux lets a program change, and that mean nothing here. */
const UNSUPPORTED_FLAGS =
  0xffff & ~(IFF.UP | IFF.BROADCAST | IFF.LOOPBACK | IFF.RUNNING | IFF.PROMISC | IFF.ALLMULTI);

/** The change that gives an interface these flags. */
export function flagChange(host: Host, link: InterfaceInfo, flags: number): LinkChange {
  const others = (flags ^ link.flags) & UNSUPPORTED_FLAGS;
  if (others) throw host.unsupported(`changing interface flags 0x${others.toString(16)}`, 'EOPNOTSUPP');
  const has = (flag: number): boolean => (flags & flag) !== 0;
  return { up: has(IFF.UP), promiscuous: has(IFF.PROMISC), allMulticast: has(IFF.ALLMULTI) };
}

export const INTERFACE_IOCTLS: Ioctls<Host> = {
  [SIOC.GIFINDEX]: named(({ index }) => words(index)),
  [SIOC.GIFFLAGS]: named(({ flags }) => shorts(flags)),
  [SIOC.GIFMTU]: named(({ mtu }) => words(mtu)),
  [SIOC.GIFTXQLEN]: named(() => words(TX_QUEUE_LENGTH)),
  [SIOC.GIFHWADDR]: named(({ hardwareType, mac }) => struct(16, shorts(hardwareType), macBytes(mac))),
  [SIOC.GIFADDR]: ipv4(({ address }) => address),
  [SIOC.GIFNETMASK]: ipv4(netmask),
  [SIOC.GIFBRDADDR]: ipv4((prefix, link) => broadcastAddress(link, prefix)),
  [SIOC.SIFMTU]: named(({ index }, value, { host }) => host.setLink(index, { mtu: value.readInt32LE(0) })),
  [SIOC.SIFFLAGS]: named((link, value, { host }) =>
    host.setLink(link.index, flagChange(host, link, value.readUInt16LE(0))),
  ),
  [SIOC.ETHTOOL]: named((link, value, call) => ethtool(call, link, readLong(value, 0))),
  [SIOC.GHWTSTAMP]: named(({ name }, value, call) =>
    call.write(readLong(value, 0), hwtstampConfig(call.host.getHwtstamp(name))),
  ),

  [SIOC.SHWTSTAMP]: privileged(
    'SIOCSHWTSTAMP',
    named(({ name }, value, call) => {
      const config = call.read(readLong(value, 0), 12);
      const request = {
        flags: config.readInt32LE(0),
        txType: config.readInt32LE(4),
        rxFilter: config.readInt32LE(8),
      };
      call.write(readLong(value, 0), hwtstampConfig(call.host.setHwtstamp(name, request)));
    }),
  ),

  [SIOC.GIFNAME](call, arg, host) {
    call.write(arg, cString(host.interface(call.read(arg, IFREQ_SIZE).readInt32LE(IFNAMSIZ)).name));
  },

  [SIOC.GIFCONF](call, arg, host) {
    const conf = call.read(arg, 16);
    const [room, buffer] = [Math.max(conf.readInt32LE(0), 0), readLong(conf, 8)];
    const entries = allAddresses(host.interfaces())
      .filter(({ prefix }) => isIpv4(prefix))
      .slice(0, buffer === 0 ? undefined : Math.floor(room / IFREQ_SIZE))
      .map(({ link, prefix }) =>
        struct(
          IFREQ_SIZE,
          struct(IFNAMSIZ, cString(link.name)),
          sockaddr({ address: prefix.address, port: 0 }),
        ),
      );
    if (buffer !== 0) call.write(buffer, Buffer.concat(entries));
    call.write(arg, words(entries.length * IFREQ_SIZE));
  },
};
