import type { InetAddress, PacketAddress, SocketAddress } from '../../host/api.js';
import { AF } from '../../host/socket/socket.js';
import { SysError } from '../../sim/errno.js';
import { type IpAddress, ipBytes, ipVersion, isAnyIp, mapIp, readIp } from '../../wire/ip-address.js';
import { bigEndian, cString, macBytes, readCString, requireSize, shorts, struct, words } from './basic.js';

export const AF_UNSPEC = 0;
export const FAMILIES = { ...AF, netlink: 16 } as const;
export type Family = keyof typeof FAMILIES;

/** `sockaddr_nl`. */
export interface NetlinkAddress {
  readonly portId: number;
  readonly groups: number;
}

export type AnyAddress = SocketAddress | NetlinkAddress;
type AddressUse = 'bind' | 'connect' | 'send';

const SOCKADDR_UN_SIZE = 110;

export const familyOf = (address: IpAddress): number => (ipVersion(address) === 4 ? AF.inet : AF.inet6);

function requireFamily(bytes: Buffer, family: Family, errno: 'EINVAL' | 'EAFNOSUPPORT'): void {
  if (bytes.readUInt16LE(0) !== FAMILIES[family])
    throw new SysError(errno, `the address is not of family ${family}`);
}

function readInet(bytes: Buffer, use: AddressUse): InetAddress {
  requireSize(bytes, 16, 'sockaddr_in');
  const address = readIp(4, bytes, 4);
  // Linux forgives old programs that leave the family out.
  const forgiven = bytes.readUInt16LE(0) === AF_UNSPEC && (use === 'send' || isAnyIp(address));
  if (!forgiven) requireFamily(bytes, 'inet', 'EAFNOSUPPORT');
  return { address, port: bytes.readUInt16BE(2) };
}

const READERS: Record<Family, (bytes: Buffer, use: AddressUse) => AnyAddress> = {
  inet: readInet,

  inet6(bytes, use) {
    if (use !== 'bind' && bytes.readUInt16LE(0) === AF.inet) {
      const { address, port } = readInet(bytes, use);
      return { address: mapIp(address), port };
    }
    requireSize(bytes, 24, 'sockaddr_in6');
    requireFamily(bytes, 'inet6', use === 'send' ? 'EINVAL' : 'EAFNOSUPPORT');
    const scopeId = bytes.length >= 28 ? bytes.readUInt32LE(24) : 0;
    return { address: readIp(6, bytes, 8), port: bytes.readUInt16BE(2), scopeId: scopeId || undefined };
  },

  unix(bytes, use) {
    requireFamily(bytes, 'unix', 'EINVAL');
    requireSize(bytes, use === 'bind' ? 2 : 3, 'sockaddr_un');
    if (bytes.length > SOCKADDR_UN_SIZE) throw new SysError('EINVAL', 'the path is too long');
    return { path: bytes[2] === 0 ? bytes.toString('latin1', 2) : readCString(bytes.subarray(2)) };
  },

  packet(bytes, use) {
    requireSize(bytes, 20, 'sockaddr_ll');
    if (use !== 'send') requireFamily(bytes, 'packet', 'EINVAL');
    return { protocol: bytes.readUInt16BE(2), ifindex: bytes.readInt32LE(4), mac: bytes.readUIntBE(12, 6) };
  },

  netlink(bytes) {
    requireSize(bytes, 12, 'sockaddr_nl');
    requireFamily(bytes, 'netlink', 'EINVAL');
    return { portId: bytes.readUInt32LE(4), groups: bytes.readUInt32LE(8) };
  },
};

/** Reads an address as a socket of this family would. */
export function readSockaddr(family: Family, bytes: Buffer, use: AddressUse): AnyAddress {
  requireSize(bytes, 2, 'an address');
  return READERS[family](bytes, use);
}

function packetSockaddr({ protocol, ifindex, hardwareType = 0, packetType = 0, mac }: PacketAddress): Buffer {
  const hardware = mac === undefined ? Buffer.alloc(0) : macBytes(mac);
  const lengths = Buffer.of(packetType, hardware.length);
  return Buffer.concat([
    shorts(AF.packet),
    bigEndian(protocol, 2),
    words(ifindex),
    shorts(hardwareType),
    lengths,
    hardware,
  ]);
}

export function sockaddr(address: AnyAddress): Buffer {
  if ('address' in address) {
    const ip = ipBytes(address.address);
    const isV4 = ip.length === 4;
    const bytes = isV4 ? words(AF.inet, 0, 0, 0) : words(AF.inet6, 0, 0, 0, 0, 0, address.scopeId ?? 0);
    bytes.writeUInt16BE(address.port, 2);
    bytes.set(ip, isV4 ? 4 : 8);
    return bytes;
  }
  if ('path' in address) {
    const { path } = address;
    const isFile = path !== '' && !path.startsWith('\0');
    return Buffer.concat([shorts(AF.unix), isFile ? cString(path) : Buffer.from(path, 'latin1')]);
  }
  return 'portId' in address
    ? words(FAMILIES.netlink, address.portId, address.groups)
    : packetSockaddr(address);
}

/** The source of a received message, where Linux gives a whole `sockaddr_ll`. */
export const senderSockaddr = (address: AnyAddress): Buffer =>
  'ifindex' in address ? struct(20, sockaddr(address)) : sockaddr(address);
