// Bytes on the per-packet path, where Buffer's own functions spend most of their time on checks.
// Fields are big-endian, and the caller has checked the length.

export const u8 = (bytes: Uint8Array, at: number): number => bytes[at] as number;
export const u16 = (bytes: Uint8Array, at: number): number =>
  ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
export const i32 = (bytes: Uint8Array, at: number): number => (u16(bytes, at) << 16) | u16(bytes, at + 2);
export const u48 = (bytes: Uint8Array, at: number): number =>
  u16(bytes, at) * 2 ** 32 + (i32(bytes, at + 2) >>> 0);

export function put16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function put32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 24;
  bytes[at + 1] = value >> 16;
  bytes[at + 2] = value >> 8;
  bytes[at + 3] = value;
}

export function put48(bytes: Uint8Array, at: number, value: number): void {
  put16(bytes, at, value / 2 ** 32);
  put32(bytes, at + 2, value | 0);
}

type ViewConstructor = new (memory: ArrayBufferLike, offset: number, length: number) => Buffer;
const View = (Buffer as unknown as { [Symbol.species]: ViewConstructor })[Symbol.species];

/** `bytes.subarray`. */
export const slice = (bytes: Uint8Array, start: number, end: number): Buffer =>
  new View(bytes.buffer, bytes.byteOffset + start, end - start);

/** A packet that stays in a queue keeps its whole slab. */
const SLAB_BYTES = 8192;
let slab = new ArrayBuffer(SLAB_BYTES);
let used = 0;

/** `Buffer.alloc`, from a pool. */
export function zeros(length: number): Buffer {
  if (length > SLAB_BYTES / 2) return Buffer.alloc(length);
  if (used + length > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  used += length;
  return new View(slab, used - length, length);
}
