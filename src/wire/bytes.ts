// Big-endian fields on the per-packet path, where Buffer's own readers spend most of their time on checks.
// The caller has checked the length.

export const u8 = (bytes: Uint8Array, at: number): number => bytes[at] as number;
export const u16 = (bytes: Uint8Array, at: number): number => (u8(bytes, at) << 8) | u8(bytes, at + 1);
export const i32 = (bytes: Uint8Array, at: number): number => (u16(bytes, at) << 16) | u16(bytes, at + 2);
export const u48 = (bytes: Uint8Array, at: number): number =>
  u16(bytes, at) * 2 ** 32 + (i32(bytes, at + 2) >>> 0);

export function put16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function put48(bytes: Uint8Array, at: number, value: number): void {
  put16(bytes, at, value / 2 ** 32);
  put16(bytes, at + 2, value >>> 16);
  put16(bytes, at + 4, value);
}

/** For a few bytes, a loop beats `set`. */
export function putBytes(bytes: Uint8Array, at: number, source: Uint8Array): void {
  for (let offset = 0; offset < source.length; offset++) bytes[at + offset] = u8(source, offset);
}
