import { SysError } from '../../sim/errno.js';
import type { Mac } from '../../wire/ethernet.js';
import { writeLong, writeWord } from '../protocol.js';

/** 32-bit fields in a row, signed or not. */
export function words(...values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, at) => writeWord(bytes, value | 0, 4 * at));
  return bytes;
}

/** 64-bit fields in a row. */
export function longs(...values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(8 * values.length);
  values.forEach((value, at) => writeLong(bytes, value, 8 * at));
  return bytes;
}

export function shorts(...values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(2 * values.length);
  values.forEach((value, at) => bytes.writeUInt16LE(value & 0xffff, 2 * at));
  return bytes;
}

/** A field of 2 or 4 bytes, in network order. */
export const bigEndian = (value: number, size: number): Buffer => words(value).subarray(0, size).reverse();

/** The parts in a row, filled up with zeros or cut to `size`. */
export const struct = (size: number, ...parts: readonly Uint8Array[]): Buffer => Buffer.concat(parts, size);

export const cString = (text: string, encoding: BufferEncoding = 'latin1'): Buffer =>
  Buffer.from(`${text}\0`, encoding);

export function readCString(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytes.toString('latin1', 0, end < 0 ? bytes.length : end);
}

export function macBytes(mac: Mac): Buffer {
  const bytes = Buffer.allocUnsafe(6);
  bytes.writeUIntBE(mac, 0, 6);
  return bytes;
}

export function requireSize(bytes: Buffer, size: number, what: string): void {
  if (bytes.length < size) throw new SysError('EINVAL', `${what} takes ${size} bytes, not ${bytes.length}`);
}

export const align = (size: number, to: number): number => Math.ceil(size / to) * to;

/** The key under which a table holds `value`. */
export function keyOf<Key extends string>(
  table: Readonly<Record<Key, number>>,
  value: number,
): Key | undefined {
  return (Object.keys(table) as Key[]).find((key) => table[key] === value);
}

/** Looks up the names in a table of socket options or control messages. */
export function byLevelAndNumber<Name extends string>(
  table: Readonly<Record<Name, { readonly level: number; readonly number: number }>>,
): (level: number, number: number) => Name | undefined {
  const names = new Map(
    (Object.keys(table) as Name[]).map((name) => [`${table[name].level}/${table[name].number}`, name]),
  );
  return (level, number) => names.get(`${level}/${number}`);
}
