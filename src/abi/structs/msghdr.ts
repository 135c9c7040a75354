import { SysError } from '../../sim/errno.js';
import { type Call, checkAddress } from '../call.js';
import { MAX_TRANSFER, readLong } from '../protocol.js';
import { words } from './basic.js';

export const MSGHDR = { NAME_LENGTH: 8, CONTROL_LENGTH: 40, SIZE: 56 } as const;
export const MMSGHDR = { LENGTH: 56, SIZE: 64 } as const;
export const IOV_MAX = 1024;
const IOVEC_SIZE = 16;
const SOCKADDR_STORAGE_SIZE = 128;

/** A buffer in the program. */
export interface Span {
  readonly address: number;
  readonly length: number;
}

/** A buffer for a result, and where to store the result's length. */
interface OutSpan extends Span {
  readonly lengthAddress: number;
}

/** The buffers of one message. `address` is that of the `msghdr`, or 0 for a call that has none. */
export interface MessageBuffers {
  readonly address: number;
  readonly data: readonly Span[];
  readonly name?: OutSpan;
  readonly control?: Span;
}

export function span(address: number, length: number): Span {
  if (length < 0) throw new SysError('EINVAL', 'a length is negative');
  if (length > 0) checkAddress(address);
  return { address, length };
}

export const nameSpan = (address: number, length: number, lengthAddress: number): OutSpan => ({
  address,
  length: span(address, length).length,
  lengthAddress,
});

/** A buffer whose size is in a `socklen_t` that the call also updates. */
export function outSpan(call: Call, address: number, lengthAddress: number): OutSpan {
  return nameSpan(address, call.read(lengthAddress, 4).readInt32LE(0), lengthAddress);
}

/** Stores as much of an address as fits, and its full length. */
export function writeName(call: Call, out: OutSpan, name: Buffer): void {
  call.write(out.address, name.length > out.length ? name.subarray(0, out.length) : name);
  call.write(out.lengthAddress, words(name.length));
}

export function readName(call: Call, address: number, length: number): Buffer {
  if (length > SOCKADDR_STORAGE_SIZE) throw new SysError('EINVAL', 'the address is too long');
  return call.read(address, length);
}

export function readVector(call: Call, address: number, count: number): Span[] {
  if (count > IOV_MAX) throw new SysError('EINVAL', `a call takes up to ${IOV_MAX} buffers`);
  const bytes = call.read(address, count * IOVEC_SIZE);
  const spans = [];
  for (let at = 0; at < bytes.length; at += IOVEC_SIZE)
    spans.push(span(readLong(bytes, at), readLong(bytes, at + 8)));
  return spans;
}

export function readMsghdr(call: Call, address: number): MessageBuffers {
  const bytes = call.read(address, MSGHDR.SIZE);
  const [name, count, control] = [readLong(bytes, 0), readLong(bytes, 24), readLong(bytes, 32)];
  if (count < 0 || count > IOV_MAX)
    throw new SysError('EMSGSIZE', `a message takes up to ${IOV_MAX} buffers`);
  const nameLength = Math.min(bytes.readInt32LE(MSGHDR.NAME_LENGTH), SOCKADDR_STORAGE_SIZE);
  return {
    address,
    data: readVector(call, readLong(bytes, 16), count),
    name: name === 0 ? undefined : nameSpan(name, nameLength, address + MSGHDR.NAME_LENGTH),
    control: control === 0 ? undefined : span(control, readLong(bytes, MSGHDR.CONTROL_LENGTH)),
  };
}

export const totalLength = (spans: readonly Span[]): number =>
  spans.reduce((sum, { length }) => sum + length, 0);

export function gather(call: Call, spans: readonly Span[]): Buffer {
  let room = MAX_TRANSFER;
  const parts = spans.map(({ address, length }) => {
    const part = call.read(address, Math.min(length, room));
    room -= part.length;
    return part;
  });
  return Buffer.concat(parts);
}

/** Stores `data` across the buffers, `offset` bytes in. */
export function scatter(call: Call, spans: readonly Span[], data: Buffer, offset = 0): void {
  for (const { address, length } of spans) {
    if (offset === 0 && data.length <= length) return call.write(address, data);
    const skipped = Math.min(offset, length);
    call.write(address + skipped, data.subarray(0, length - skipped));
    data = data.subarray(length - skipped);
    offset -= skipped;
  }
}
