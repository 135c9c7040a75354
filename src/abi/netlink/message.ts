import { align, requireSize, shorts, struct, words } from '../structs/basic.js';

export const NLMSG = { ERROR: 2, DONE: 3, MIN_TYPE: 16 } as const;
export const NLM_F = {
  REQUEST: 0x1,
  MULTI: 0x2,
  ACK: 0x4,
  DUMP: 0x300,
  REPLACE: 0x100,
  CREATE: 0x400,
  CAPPED: 0x100,
  ACK_TLVS: 0x200,
} as const;
export const NLMSG_HEADER_SIZE = 16;
const ATTRIBUTE_HEADER_SIZE = 4;
const ATTRIBUTE_TYPE_MASK = 0x3fff;

/** A message as a family writes it. The socket adds the rest of the header. */
export interface NetlinkBody {
  readonly type: number;
  readonly payload: Buffer;
}

export interface NetlinkMessage extends NetlinkBody {
  readonly flags: number;
  readonly sequence: number;
  readonly portId: number;
}

export function emitMessage({ type, flags, sequence, portId, payload }: NetlinkMessage): Buffer {
  const length = NLMSG_HEADER_SIZE + payload.length;
  return struct(align(length, 4), words(length), shorts(type, flags), words(sequence, portId), payload);
}

/** Like Linux, it stops without a word at a length that makes no sense. */
export function parseMessages(bytes: Buffer): NetlinkMessage[] {
  const messages = [];
  for (let at = 0, length; at + NLMSG_HEADER_SIZE <= bytes.length; at += align(length, 4)) {
    length = bytes.readUInt32LE(at);
    if (length < NLMSG_HEADER_SIZE || at + length > bytes.length) break;
    messages.push({
      type: bytes.readUInt16LE(at + 4),
      flags: bytes.readUInt16LE(at + 6),
      sequence: bytes.readUInt32LE(at + 8),
      portId: bytes.readUInt32LE(at + 12),
      payload: bytes.subarray(at + NLMSG_HEADER_SIZE, at + length),
    });
  }
  return messages;
}

export function attribute(type: number, ...parts: readonly Uint8Array[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, ATTRIBUTE_HEADER_SIZE);
  return struct(align(length, 4), shorts(length, type), ...parts);
}

/** By type. Of two with one type, the last counts. */
export function parseAttributes(bytes: Buffer): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  for (let at = 0, length; at + ATTRIBUTE_HEADER_SIZE <= bytes.length; at += align(length, 4)) {
    length = bytes.readUInt16LE(at);
    if (length < ATTRIBUTE_HEADER_SIZE || at + length > bytes.length) break;
    attributes.set(
      bytes.readUInt16LE(at + 2) & ATTRIBUTE_TYPE_MASK,
      bytes.subarray(at + ATTRIBUTE_HEADER_SIZE, at + length),
    );
  }
  return attributes;
}

/** An attribute that may be absent, but not shorter than `size`. */
export function sizedAttribute(
  attributes: ReadonlyMap<number, Buffer>,
  type: number,
  size: number,
): Buffer | undefined {
  const value = attributes.get(type);
  if (value) requireSize(value, size, `attribute ${type}`);
  return value;
}
