/**
 * The wire format between the preload library and the service; clients/preload/protocol.h is the other side.
 *
 * A request is `u32 size, u16 call, u8 count, u8 watchesReal, u32 thread`, `count` 64-bit arguments as the
 * program passed them, and then items: stretches of the program's memory. A reply is a run of items, called
 * records, that ends with RESULT.
 * An item is `u32 kind, u32 length, i64 value` and `length` bytes. All is little-endian.
 */

/** Raise it with any change to this file. */
export const PROTOCOL_VERSION = 3;

/** Each at the index that is its number. */
// prettier-ignore
export const CALLS = [
  'launch', 'start', 'join', 'fork', 'memory', 'interrupt',
  'close', 'dup', 'set_nonblocking', 'ioctl', 'unsupported', 'mmap', 'munmap',
  'read', 'write', 'readv', 'writev',
  'socket', 'bind', 'connect', 'listen', 'accept', 'shutdown',
  'getsockname', 'getpeername', 'setsockopt', 'getsockopt',
  'sendto', 'recvfrom', 'sendmsg', 'recvmsg', 'sendmmsg', 'recvmmsg',
  'poll', 'select', 'epoll_create', 'epoll_ctl', 'epoll_wait',
  'clock_gettime', 'clock_getres', 'clock_settime', 'clock_adjtime', 'clock_nanosleep',
  'timerfd_create', 'timerfd_settime', 'timerfd_gettime',
  'timer_create', 'timer_settime', 'timer_gettime', 'timer_delete', 'await_timer',
  'lookup', 'open', 'unlink', 'change_attributes',
  'getifaddrs', 'if_nameindex', 'if_nametoindex', 'if_indextoname',
  'turn', 'sched_yield', 'getrandom',
] as const;
export type CallName = (typeof CALLS)[number];

export const RECORD = {
  /** The return value, or a negated errno. */
  RESULT: 0,
  /** Bytes to store at the address in `value`. */
  WRITE: 1,
  /** Send a `memory` request with the bytes at `value`; the body is their count. */
  FETCH: 2,
  /** Raise this signal as the call returns. */
  SIGNAL: 3,
  /** From here on a signal ends the call even under `SA_RESTART`. */
  NO_RESTART: 4,
  /** Print the reason in the body, and exit. */
  DETACH: 5,
} as const;

/** A result that means: this is not the lab's, so make the real call. */
export const RESULT_REAL = -4096;
/** The most that one call reads from a program. A longer write is a short one. */
export const MAX_TRANSFER = 32 << 20;

const REQUEST_HEADER_SIZE = 12;
const ITEM_HEADER_SIZE = 16;
const MAX_REQUEST_SIZE = 2 * MAX_TRANSFER;
export const NO_BYTES: Buffer = Buffer.alloc(0);

/** The peer does not speak this protocol. */
export class ProtocolError extends Error {}

export interface Item {
  readonly kind: number;
  readonly value: number;
  readonly bytes: Buffer;
}

export interface Request {
  readonly name: CallName;
  readonly args: readonly number[];
  /** Each item's value is its address. */
  readonly memory: Item[];
  /** The caller's id, as its process sees it. */
  readonly thread: number;
  /** Whether a real descriptor or lock may end the call. */
  readonly watchesReal: boolean;
}

// Buffer's own methods check their arguments, which takes longer than the work.
const i32 = (bytes: Buffer, at: number): number =>
  (bytes[at] as number) |
  ((bytes[at + 1] as number) << 8) |
  ((bytes[at + 2] as number) << 16) |
  ((bytes[at + 3] as number) << 24);

export function writeWord(bytes: Buffer, value: number, at: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

/** Exact up to 2^53, which covers addresses and sizes, and much quicker than a `bigint`. */
export const readLong = (bytes: Buffer, at: number): number =>
  i32(bytes, at + 4) * 2 ** 32 + (i32(bytes, at) >>> 0);

export function writeLong(bytes: Buffer, value: number, at: number): void {
  writeWord(bytes, value | 0, at);
  writeWord(bytes, Math.floor(value / 2 ** 32), at + 4);
}

export const item = (kind: number, value: number, bytes = NO_BYTES): Item => ({ kind, value, bytes });

/** Leaves `headroom` bytes in front for the caller to fill. */
export function encodeItems(items: readonly Item[], headroom = 0): Buffer {
  const out = Buffer.allocUnsafe(
    items.reduce((size, { bytes }) => size + ITEM_HEADER_SIZE + bytes.length, headroom),
  );
  let at = headroom;
  for (const { kind, value, bytes } of items) {
    writeWord(out, kind, at);
    writeWord(out, bytes.length, at + 4);
    writeLong(out, value, at + 8);
    if (bytes.length > 0) out.set(bytes, at + ITEM_HEADER_SIZE);
    at += ITEM_HEADER_SIZE + bytes.length;
  }
  return out;
}

/** The whole items from `at` on, and where they end. */
export function parseItems(bytes: Buffer, at = 0): { items: Item[]; end: number } {
  const items: Item[] = [];
  while (at + ITEM_HEADER_SIZE <= bytes.length) {
    const end = at + ITEM_HEADER_SIZE + (i32(bytes, at + 4) >>> 0);
    if (end > bytes.length) break;
    items.push(item(i32(bytes, at), readLong(bytes, at + 8), bytes.subarray(at + ITEM_HEADER_SIZE, end)));
    at = end;
  }
  return { items, end: at };
}

export function encodeRequest({ name, args, memory, thread, watchesReal }: Request): Buffer {
  const out = encodeItems(memory, REQUEST_HEADER_SIZE + 8 * args.length);
  out.writeUInt32LE(out.length, 0);
  out.writeUInt16LE(CALLS.indexOf(name), 4);
  out.writeUInt8(args.length, 6);
  out.writeUInt8(Number(watchesReal), 7);
  out.writeUInt32LE(thread, 8);
  for (const [at, arg] of args.entries()) writeLong(out, arg, REQUEST_HEADER_SIZE + 8 * at);
  return out;
}

function parseRequest(frame: Buffer): Request {
  const name = CALLS[frame.readUInt16LE(4)];
  const argsEnd = REQUEST_HEADER_SIZE + 8 * frame.readUInt8(6);
  const { items, end } = parseItems(frame, argsEnd);
  if (name === undefined || end !== frame.length) throw new ProtocolError('a request is malformed');
  const args: number[] = [];
  for (let at = REQUEST_HEADER_SIZE; at < argsEnd; at += 8) args.push(readLong(frame, at));
  return { name, args, memory: items, thread: frame.readUInt32LE(8), watchesReal: frame[7] === 1 };
}

/** Cuts a byte stream into requests. They share memory with the chunks, which must not be reused. */
export class RequestReader {
  #chunks: Buffer[] = [];
  #length = 0;
  #wanted = REQUEST_HEADER_SIZE;

  push(chunk: Buffer): Request[] {
    // Nearly every chunk is one whole request.
    if (this.#length === 0 && chunk.length >= REQUEST_HEADER_SIZE && i32(chunk, 0) === chunk.length)
      return [parseRequest(chunk)];
    this.#chunks.push(chunk);
    this.#length += chunk.length;
    if (this.#length < this.#wanted) return [];
    let bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    const requests: Request[] = [];
    for (;;) {
      this.#wanted = bytes.length < REQUEST_HEADER_SIZE ? REQUEST_HEADER_SIZE : bytes.readUInt32LE(0);
      if (this.#wanted < REQUEST_HEADER_SIZE || this.#wanted > MAX_REQUEST_SIZE)
        throw new ProtocolError(`a request claims to be ${this.#wanted} bytes long`);
      if (bytes.length < this.#wanted) break;
      requests.push(parseRequest(bytes.subarray(0, this.#wanted)));
      bytes = bytes.subarray(this.#wanted);
    }
    this.#chunks = bytes.length > 0 ? [bytes] : [];
    this.#length = bytes.length;
    return requests;
  }
}
