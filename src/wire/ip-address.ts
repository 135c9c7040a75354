import ipaddr from 'ipaddr.js';
import { i32, put32 } from './bytes.js';
import { addBytes } from './checksum.js';
import type { Mac } from './ethernet.js';
import { ipv4Bits, ipv4Text } from './ipv4-text.js';

/** An IPv4 or IPv6 address in canonical text, so that equal addresses are equal strings. */
export type IpAddress = string;
export type IpVersion = 4 | 6;

export interface IpPrefix {
  readonly address: IpAddress;
  readonly prefixLength: number;
}

export const ANY_ADDRESS = { 4: '0.0.0.0', 6: '::' } as const;
export const LOOPBACK_ADDRESS = { 4: '127.0.0.1', 6: '::1' } as const;
export const LIMITED_BROADCAST = '255.255.255.255';
const MAPPED_PREFIX = '::ffff:';

/** Every packet converts addresses, and a lab has few of them. */
function cached<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const values = new Map<Key, Value>();
  return (key) => {
    let value = values.get(key);
    if (value === undefined) {
      if (values.size >= 16_384) values.clear();
      values.set(key, (value = compute(key)));
    }
    return value;
  };
}

function formatIpv6(address: ipaddr.IPv6): IpAddress {
  return address.isIPv4MappedAddress()
    ? MAPPED_PREFIX + address.toIPv4Address().toString()
    : address.toRFC5952String();
}

const parseIpv6 = cached((text: string): IpAddress | undefined =>
  !text.includes('%') && ipaddr.IPv6.isValid(text) ? formatIpv6(ipaddr.IPv6.parse(text)) : undefined,
);

/** The canonical form, or undefined when the text is no address. */
export function parseIp(text: string): IpAddress | undefined {
  const bits = ipv4Bits(text);
  return bits === undefined ? parseIpv6(text) : ipv4Text(bits);
}

export function parsePrefix(text: string): IpPrefix | undefined {
  const [, host = '', length] = /^([^/]+)\/(\d{1,3})$/.exec(text.trim()) ?? [];
  const address = parseIp(host);
  if (address === undefined || Number(length) > ipBytes(address).length * 8) return undefined;
  return { address, prefixLength: Number(length) };
}

/** Shared between callers: do not change it. */
export const ipBytes = cached((address: IpAddress): Uint8Array =>
  Uint8Array.from(ipaddr.parse(address).toByteArray()),
);

const ipv6FromLatin1 = cached((text: string) =>
  formatIpv6(new ipaddr.IPv6([...Buffer.from(text, 'latin1')])),
);

export function readIp(version: IpVersion, bytes: Buffer, at: number): IpAddress {
  return version === 4 ? ipv4Text(i32(bytes, at)) : ipv6FromLatin1(bytes.toString('latin1', at, at + 16));
}

export function writeIp(bytes: Uint8Array, at: number, address: IpAddress): void {
  const bits = ipv4Bits(address);
  if (bits === undefined) bytes.set(ipBytes(address), at);
  else put32(bytes, at, bits);
}

/** What an address adds to a checksum. */
export function sumOfIp(address: IpAddress): number {
  const bits = ipv4Bits(address);
  return bits === undefined ? addBytes(0, ipBytes(address)) : (bits >>> 16) + (bits & 0xffff);
}

export const ipVersion = (address: IpAddress): IpVersion =>
  address[3] === '.' || address[2] === '.' || address[1] === '.' ? 4 : 6;
export const isAnyIp = (address: IpAddress): boolean =>
  address === ANY_ADDRESS[4] || address === ANY_ADDRESS[6];

// These two run for every packet. Canonical text lets its first character rule out most addresses.
export const isLoopbackIp = (address: IpAddress): boolean =>
  (address[1] === '2' && address.startsWith('127.')) || address === LOOPBACK_ADDRESS[6];

export function isMulticastIp(address: IpAddress): boolean {
  if (address[0] === 'f') return address[1] === 'f' && address.indexOf(':') === 4;
  return address[0] === '2' && address[3] === '.' && (ipv4Bits(address) ?? 0) >>> 28 === 0xe;
}

/** An IPv6 address that means something only together with an interface. */
export function isLinkScoped(address: IpAddress): boolean {
  if (address[0] !== 'f') return false;
  const bytes = ipBytes(address);
  const second = bytes[1] as number;
  return bytes[0] === 0xfe ? second >> 6 === 2 : bytes[0] === 0xff && [1, 2].includes(second & 0xf);
}

/** The IPv4 address inside `::ffff:a.b.c.d`; any other address as it is. */
export function unmapIp(address: IpAddress): IpAddress {
  return address.startsWith(MAPPED_PREFIX) && address.includes('.')
    ? address.slice(MAPPED_PREFIX.length)
    : address;
}

/** How an IPv6 socket shows an address. */
export const mapIp = (address: IpAddress): IpAddress =>
  ipVersion(address) === 4 ? MAPPED_PREFIX + address : address;

export function inPrefix(address: IpAddress, prefix: IpPrefix): boolean {
  const a = ipBytes(address);
  const b = ipBytes(prefix.address);
  if (a.length !== b.length) return false;
  for (let at = 0, bits = prefix.prefixLength; bits > 0; at++, bits -= 8) {
    if (((a[at] as number) ^ (b[at] as number)) >> Math.max(8 - bits, 0) !== 0) return false;
  }
  return true;
}

/** An IPv4 subnet's broadcast address; /31 and /32 have none. */
export function broadcastOf({ address, prefixLength }: IpPrefix): IpAddress | undefined {
  if (ipVersion(address) === 6 || prefixLength > 30) return undefined;
  return ipaddr.IPv4.broadcastAddressFromCIDR(`${address}/${prefixLength}`).toString();
}

export const multicastMac = cached((group: IpAddress): Mac => {
  const bytes = Buffer.from(ipBytes(group));
  const low = bytes.readUInt32BE(bytes.length - 4);
  return bytes.length === 4 ? 0x0100_5e00_0000 + (low & 0x7f_ffff) : 0x3333_0000_0000 + low;
});

/** The fe80:: address that Linux derives from a MAC (modified EUI-64). */
export function linkLocalOf(mac: Mac): IpAddress {
  const bytes = Buffer.from('fe80000000000000000000fffe000000', 'hex');
  bytes.writeUIntBE(Math.floor(mac / 2 ** 24) ^ 0x02_0000, 8, 3);
  bytes.writeUIntBE(mac % 2 ** 24, 13, 3);
  return readIp(6, bytes, 0);
}

export function solicitedNodeOf(address: IpAddress): IpAddress {
  const bytes = Buffer.from('ff0200000000000000000001ff000000', 'hex');
  bytes.set(ipBytes(address).subarray(13), 13);
  return readIp(6, bytes, 0);
}
