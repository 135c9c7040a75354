/** Blocks of a little-endian pcapng file. A file is a section header, its interfaces, and then packets. */

const BLOCK = { SECTION: 0x0a0d_0d0a, INTERFACE: 1, PACKET: 6 } as const;
const OPTION = { IF_NAME: 2, EPB_FLAGS: 2, SHB_USERAPPL: 4, EPB_DROPCOUNT: 4, IF_TSRESOL: 9 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b_3c4d;
const LINKTYPE_ETHERNET = 1;
const NANOSECONDS = Buffer.of(9);
const DIRECTION_FLAGS = { in: Buffer.of(1, 0, 0, 0), out: Buffer.of(2, 0, 0, 0) } as const;
const NO_DATA = Buffer.alloc(0);

type Option = readonly [code: number, value: Buffer];

const padded = (length: number): number => (length + 3) & ~3;

/** Leaves the `fixedLength` bytes from offset 8 for the caller to fill. */
function block(type: number, fixedLength: number, data: Buffer, options: readonly Option[]): Buffer {
  let at = 8 + fixedLength + padded(data.length);
  // The last eight bytes are the end-of-options mark, which is zero, and the length again.
  const length = options.reduce((sum, [, value]) => sum + 4 + padded(value.length), at + 8);
  const bytes = Buffer.allocUnsafe(length).fill(0);
  bytes.writeUInt32LE(type, 0);
  bytes.writeUInt32LE(length, 4);
  bytes.set(data, 8 + fixedLength);
  for (const [code, value] of options) {
    bytes.writeUInt16LE(code, at);
    bytes.writeUInt16LE(value.length, at + 2);
    bytes.set(value, at + 4);
    at += 4 + padded(value.length);
  }
  bytes.writeUInt32LE(length, length - 4);
  return bytes;
}

export function emitSectionHeader(application: string): Buffer {
  const bytes = block(BLOCK.SECTION, 16, NO_DATA, [[OPTION.SHB_USERAPPL, Buffer.from(application)]]);
  bytes.writeUInt32LE(BYTE_ORDER_MAGIC, 8);
  bytes.writeUInt16LE(1, 12);
  // The section's length is not known.
  bytes.writeBigInt64LE(-1n, 16);
  return bytes;
}

/** An Ethernet interface with nanosecond times. Interfaces are numbered from 0 in the order written. */
export function emitInterface(name: string): Buffer {
  const bytes = block(BLOCK.INTERFACE, 8, NO_DATA, [
    [OPTION.IF_NAME, Buffer.from(name)],
    [OPTION.IF_TSRESOL, NANOSECONDS],
  ]);
  bytes.writeUInt16LE(LINKTYPE_ETHERNET, 8);
  return bytes;
}

export interface PcapngPacket {
  readonly interfaceId: number;
  /** Since 1970. */
  readonly timeNs: bigint;
  readonly direction: 'in' | 'out';
  readonly bytes: Buffer;
  /** How many packets of this interface were left out since its last. */
  readonly dropped: number;
}

export function emitPacket({ interfaceId, timeNs, direction, bytes: frame, dropped }: PcapngPacket): Buffer {
  const options: Option[] = [[OPTION.EPB_FLAGS, DIRECTION_FLAGS[direction]]];
  if (dropped > 0) {
    const count = Buffer.alloc(8);
    count.writeBigUInt64LE(BigInt(dropped));
    options.push([OPTION.EPB_DROPCOUNT, count]);
  }
  const bytes = block(BLOCK.PACKET, 20, frame, options);
  bytes.writeUInt32LE(interfaceId, 8);
  bytes.writeUInt32LE(Number(BigInt.asUintN(32, timeNs >> 32n)), 12);
  bytes.writeUInt32LE(Number(BigInt.asUintN(32, timeNs)), 16);
  bytes.writeUInt32LE(frame.length, 20);
  bytes.writeUInt32LE(frame.length, 24);
  return bytes;
}
