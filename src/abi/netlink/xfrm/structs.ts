import type { Limits, Selector, Usage } from '../../../host/api.js';
import { AF } from '../../../host/socket/socket.js';
import { SysError } from '../../../sim/errno.js';
import { ANY_ADDRESS, type IpAddress, ipBytes, type IpVersion, readIp } from '../../../wire/ip-address.js';
import { IPPROTO } from '../../../wire/ip.js';
import { bigEndian, cString, readCString, requireSize, shorts, struct, words } from '../../structs/basic.js';
import { familyOf } from '../../structs/sockaddr.js';
import { attribute } from '../message.js';

export const XFRMA = {
  ALG_AUTH: 1,
  ALG_CRYPT: 2,
  ALG_COMP: 3,
  ENCAP: 4,
  TMPL: 5,
  SA: 6,
  POLICY: 7,
  SEC_CTX: 8,
  LTIME_VAL: 9,
  REPLAY_VAL: 10,
  REPLAY_THRESH: 11,
  ETIMER_THRESH: 12,
  SRCADDR: 13,
  COADDR: 14,
  POLICY_TYPE: 16,
  ALG_AEAD: 18,
  ALG_AUTH_TRUNC: 20,
  MARK: 21,
  TFCPAD: 22,
  REPLAY_ESN_VAL: 23,
  SA_EXTRA_FLAGS: 24,
  PROTO: 25,
  ADDRESS_FILTER: 26,
  OFFLOAD_DEV: 28,
  SET_MARK: 29,
  IF_ID: 31,
  SA_DIR: 33,
} as const;
export const XFRM_OFFLOAD = { IPV6: 1, INBOUND: 2, PACKET: 4 } as const;
export const MODES = ['transport', 'tunnel'] as const;
export type Attributes = ReadonlyMap<number, Buffer>;

const SELECTOR_SIZE = 56;
const INFINITE = 2n ** 64n - 1n;
/** The fields of `xfrm_lifetime_cfg`, in order. No limit is all ones for the first four, and zero for the times. */
const LIMIT_FIELDS = [
  'softBytes',
  'hardBytes',
  'softPackets',
  'hardPackets',
  'softAddS',
  'hardAddS',
  'softUseS',
  'hardUseS',
] as const;
const SELINUX_CONTEXT = [1, 1];

export const addressBytes = (address: IpAddress | undefined): Buffer =>
  struct(16, address === undefined ? Buffer.alloc(0) : ipBytes(address));
const quads = (...values: bigint[]): Buffer => Buffer.from(BigUint64Array.from(values).buffer);

export function versionOf(family: number): IpVersion {
  if (family !== AF.inet && family !== AF.inet6)
    throw new SysError('EINVAL', `${family} is not an IP address family`);
  return family === AF.inet ? 4 : 6;
}

/** `xfrm_id`. */
export const emitId = (destination: IpAddress | undefined, spi: number): Buffer =>
  struct(24, addressBytes(destination), bigEndian(spi, 4), Buffer.of(IPPROTO.ESP));

/** `xfrm_selector`. */
export function emitSelector({
  source,
  destination,
  protocol = 0,
  sourcePort,
  destinationPort,
  ifindex = 0,
}: Selector): Buffer {
  const port = (value: number | undefined): Buffer =>
    value === undefined ? Buffer.alloc(4) : Buffer.concat([bigEndian(value, 2), shorts(0xffff)]);
  const any = source ?? destination;
  const lengths = Buffer.of(destination?.prefixLength ?? 0, source?.prefixLength ?? 0, protocol, 0, 0, 0);
  return struct(
    SELECTOR_SIZE,
    addressBytes(destination?.address),
    addressBytes(source?.address),
    port(destinationPort),
    port(sourcePort),
    shorts(any ? familyOf(any.address) : 0),
    lengths,
    words(ifindex),
  );
}

/** A selector with no family takes `fallback`'s, and with none there either matches both. */
export function parseSelector(bytes: Buffer, fallback?: IpVersion): Selector {
  const family = bytes.readUInt16LE(40);
  const version = family === 0 ? fallback : versionOf(family);
  const port = (at: number): number | undefined =>
    bytes.readUInt16BE(at + 2) === 0 ? undefined : bytes.readUInt16BE(at);
  const prefix = (at: number, lengthAt: number): Selector['source'] =>
    version && {
      address: family === 0 ? ANY_ADDRESS[version] : readIp(version, bytes, at),
      prefixLength: bytes.readUInt8(lengthAt),
    };
  return {
    destination: prefix(0, 42),
    source: prefix(16, 43),
    destinationPort: port(32),
    sourcePort: port(36),
    protocol: bytes.readUInt8(44),
    ifindex: bytes.readInt32LE(48),
  };
}

export const hasPartialPortMask = (selector: Buffer): boolean =>
  [34, 38].some((at) => ![0, 0xffff].includes(selector.readUInt16BE(at)));

export function emitLimits(limits: Limits): Buffer {
  return quads(
    ...LIMIT_FIELDS.map((field, at) =>
      limits[field] === undefined ? (at < 4 ? INFINITE : 0n) : BigInt(limits[field]),
    ),
  );
}

export function parseLimits(bytes: Buffer): Limits {
  return Object.fromEntries(
    LIMIT_FIELDS.flatMap((field, at) => {
      const value = bytes.readBigUInt64LE(8 * at);
      return value > Number.MAX_SAFE_INTEGER || (at >= 4 && value === 0n) ? [] : [[field, Number(value)]];
    }),
  );
}

/** `xfrm_lifetime_cur`. */
export const emitUsage = ({ bytes, packets, addedAtS, firstUsedAtS }: Usage): Buffer =>
  quads(...[bytes, packets, addedAtS, firstUsedAtS].map(BigInt));

export function parseUsage(bytes: Buffer): Usage {
  requireSize(bytes, 32, 'xfrm_lifetime_cur');
  const field = (at: number): number =>
    Math.min(Number(bytes.readBigUInt64LE(8 * at)), Number.MAX_SAFE_INTEGER);
  return { bytes: field(0), packets: field(1), addedAtS: field(2), firstUsedAtS: field(3) };
}

export function contextAttribute(context: string | undefined): Buffer[] {
  if (context === undefined) return [];
  const text = cString(context);
  return [
    attribute(
      XFRMA.SEC_CTX,
      shorts(8 + text.length, XFRMA.SEC_CTX),
      Buffer.from(SELINUX_CONTEXT),
      shorts(text.length),
      text,
    ),
  ];
}

export function parseContext(attributes: Attributes): string | undefined {
  const bytes = attributes.get(XFRMA.SEC_CTX);
  if (!bytes) return undefined;
  requireSize(bytes, 8, 'xfrm_user_sec_ctx');
  requireSize(bytes, 8 + bytes.readUInt16LE(6), 'the security context');
  return readCString(bytes.subarray(8, 8 + bytes.readUInt16LE(6)));
}

/** `xfrm_user_offload`. */
export function parseOffload(attributes: Attributes): { ifindex: number; flags: number } | undefined {
  const bytes = attributes.get(XFRMA.OFFLOAD_DEV);
  if (!bytes) return undefined;
  requireSize(bytes, 5, 'xfrm_user_offload');
  const flags = bytes.readUInt8(4);
  if (flags > (XFRM_OFFLOAD.IPV6 | XFRM_OFFLOAD.INBOUND | XFRM_OFFLOAD.PACKET))
    throw new SysError('EINVAL', 'the offload request has unknown flags');
  return { ifindex: bytes.readInt32LE(0), flags };
}
