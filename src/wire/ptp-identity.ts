/** Identities to and from their bytes. Every message has one or two, and Buffer's own hex is a call into C++. */
import { i32, u16 } from './bytes.js';
import type { ClockIdentity, PortIdentity } from './ptp.js';

const SLOT_BITS = 13;

interface Known {
  readonly high: number;
  readonly low: number;
  /** -1 for a clock's identity. */
  readonly port: number;
  readonly text: string;
}

/** The identity last seen with each hash. A lab has few, and the same string compares at once. */
const known = new Array<Known | undefined>(1 << SLOT_BITS).fill(undefined);

function read(bytes: Buffer, at: number, port: number): string {
  const high = i32(bytes, at);
  const low = i32(bytes, at + 4);
  const slot = Math.imul(Math.imul(high, 31) + low + port, 0x9e3779b1) >>> (32 - SLOT_BITS);
  const entry = known[slot];
  if (entry && entry.high === high && entry.low === low && entry.port === port) return entry.text;
  const text = bytes.toString('hex', at, at + (port < 0 ? 8 : 10));
  known[slot] = { high, low, port, text };
  return text;
}

export const readClockIdentity = (bytes: Buffer, at: number): ClockIdentity => read(bytes, at, -1);
export const readPortIdentity = (bytes: Buffer, at: number): PortIdentity =>
  read(bytes, at, u16(bytes, at + 8));

const digitValue = (code: number): number => (code & 0xf) + 9 * (code >> 6);

export function writeIdentity(bytes: Buffer, at: number, identity: ClockIdentity | PortIdentity): void {
  for (let digit = 0; digit < identity.length; digit += 2)
    bytes[at++] = (digitValue(identity.charCodeAt(digit)) << 4) | digitValue(identity.charCodeAt(digit + 1));
}
