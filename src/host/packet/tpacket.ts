import { SOF_TIMESTAMPING as SOF } from '../../nic/timestamping-flags.js';
import { SysError } from '../../sim/errno.js';
import { NS_PER_S } from '../../sim/units.js';
import type { Stamps } from '../socket/timestamping.js';

export const TP_STATUS = {
  KERNEL: 0,
  USER: 0x1,
  LOSING: 0x4,
  VLAN_VALID: 0x10,
  BLK_TMO: 0x20,
  VLAN_TPID_VALID: 0x40,
  SEND_REQUEST: 0x1,
  SENDING: 0x2,
  WRONG_FORMAT: 0x4,
  TS_SOFTWARE: 2 ** 29,
  TS_RAW_HARDWARE: 2 ** 31,
} as const;

/** Where each field lies in a frame's header. */
export interface HeaderLayout {
  readonly size: number;
  readonly status: number;
  readonly length: number;
  readonly snapLength: number;
  readonly mac: number;
  readonly seconds: number;
  /** The unit of the field after the seconds. */
  readonly fractionNs: bigint;
  readonly vlanTci?: number;
  readonly vlanTpid?: number;
}

/** `TPACKET_V1` to `V3`. */
const HEADER_LAYOUTS: readonly HeaderLayout[] = [
  { size: 32, status: 0, length: 8, snapLength: 12, mac: 16, seconds: 20, fractionNs: 1000n },
  {
    size: 32,
    status: 0,
    length: 4,
    snapLength: 8,
    mac: 12,
    seconds: 16,
    fractionNs: 1n,
    vlanTci: 24,
    vlanTpid: 26,
  },
  {
    size: 48,
    status: 20,
    length: 16,
    snapLength: 12,
    mac: 24,
    seconds: 4,
    fractionNs: 1n,
    vlanTci: 32,
    vlanTpid: 36,
  },
];

export function headerLayout(version: number): HeaderLayout {
  const layout = HEADER_LAYOUTS[version];
  if (!layout) throw new SysError('EINVAL', `there is no TPACKET version ${version}`);
  return layout;
}

export const TPACKET_V3 = 2;
export const SOCKADDR_LL_SIZE = 20;
export const BLOCK_HEADER_SIZE = 48;
export const PAGE_SIZE = 4096;
const LARGEST_RING = 256 * 1024 * 1024;

export const align = (size: number, to: number): number => Math.ceil(size / to) * to;

/** `struct tpacket_req3`, checked. */
export interface RingShape {
  readonly blockSize: number;
  readonly blocks: number;
  readonly frameSize: number;
  readonly frames: number;
  readonly retireMs: number;
  readonly privateSize: number;
}

/** Undefined for the request that removes a ring. */
export function ringShape(
  words: readonly number[],
  version: number,
  reserve: number,
  transmits: boolean,
): RingShape | undefined {
  const refuse = (why: string): SysError => new SysError('EINVAL', `the ring ${why}`);
  if (words.length < (version === TPACKET_V3 ? 7 : 4)) throw refuse('request is too short');
  const [blockSize = 0, blocks = 0, frameSize = 0, frames = 0, ...more] = words.map((word) => word >>> 0);
  const [retireMs = 0, privateSize = 0, features = 0] = version === TPACKET_V3 ? more : [];
  if (blocks === 0 && frames === 0) return undefined;
  const smallest = headerLayout(version).size + SOCKADDR_LL_SIZE + reserve;
  if (blockSize === 0 || blockSize % PAGE_SIZE !== 0) throw refuse('needs blocks of whole pages');
  if (frameSize < smallest || frameSize % 16 !== 0)
    throw refuse(`needs frames of at least ${smallest} bytes, in multiples of 16`);
  if (version === TPACKET_V3 && blockSize < BLOCK_HEADER_SIZE + align(privateSize, 8) + smallest)
    throw refuse('has blocks too small for a frame');
  if (frames === 0 || Math.floor(blockSize / frameSize) * blocks !== frames)
    throw refuse('must have as many frames as its blocks hold');
  if (transmits && (retireMs || privateSize || features))
    throw refuse('for sending has no block timeout, private area or features');
  if (blockSize * blocks > LARGEST_RING)
    throw new SysError('ENOMEM', `a ring can have at most ${LARGEST_RING >> 20} MiB`);
  return { blockSize, blocks, frameSize, frames, retireMs, privateSize };
}

export function frameOffset({ blockSize, frameSize }: RingShape, index: number): number {
  const perBlock = Math.floor(blockSize / frameSize);
  return Math.floor(index / perBlock) * blockSize + (index % perBlock) * frameSize;
}

/** The stamp that `PACKET_TIMESTAMP`'s flags choose, with its status bit. */
export function chooseStamp(
  { softwareNs, hardwareNs }: Stamps,
  flags: number,
): { ns: bigint; status: number } | undefined {
  if (hardwareNs && flags & SOF.RAW_HARDWARE) return { ns: hardwareNs, status: TP_STATUS.TS_RAW_HARDWARE };
  return softwareNs && flags & SOF.SOFTWARE ? { ns: softwareNs, status: TP_STATUS.TS_SOFTWARE } : undefined;
}

export const timeWords = (ns: bigint, fractionNs: bigint): [number, number] => [
  Number(ns / NS_PER_S) >>> 0,
  Number((ns % NS_PER_S) / fractionNs),
];
