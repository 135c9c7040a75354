import type { Timex } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { NS_PER_S, NS_PER_US } from '../../sim/units.js';
import { readLong } from '../protocol.js';
import { longs } from './basic.js';

export const TIMESPEC_SIZE = 16;
export const TIMEX_SIZE = 208;

export function readTimespec(bytes: Buffer, at = 0): bigint {
  const [seconds, ns] = [bytes.readBigInt64LE(at), bytes.readBigInt64LE(at + 8)];
  if (seconds < 0n || ns < 0n || ns >= NS_PER_S) throw new SysError('EINVAL', 'a timespec is out of range');
  return seconds * NS_PER_S + ns;
}

function splitSeconds(ns: bigint, unitNs: bigint): Buffer {
  const fractionNs = ((ns % NS_PER_S) + NS_PER_S) % NS_PER_S;
  const bytes = Buffer.allocUnsafe(TIMESPEC_SIZE);
  bytes.writeBigInt64LE(BigInt.asIntN(64, (ns - fractionNs) / NS_PER_S), 0);
  bytes.writeBigInt64LE(fractionNs / unitNs, 8);
  return bytes;
}

export const timespec = (ns: bigint): Buffer => splitSeconds(ns, 1n);
export const timeval = (ns: bigint): Buffer => splitSeconds(ns, NS_PER_US);

export function readTimex(bytes: Buffer): Timex {
  const long = (index: number): number => readLong(bytes, 8 * index);
  return {
    modes: bytes.readUInt32LE(0),
    offset: long(1),
    freq: long(2),
    maxerror: long(3),
    esterror: long(4),
    status: bytes.readInt32LE(40),
    constant: long(6),
    precision: long(7),
    tolerance: long(8),
    time: { sec: long(9), usec: long(10) },
    tick: long(11),
    tai: bytes.readInt32LE(160),
  };
}

export function timex(fields: Timex): Buffer {
  const { modes, offset, freq, maxerror, esterror, status, constant, precision, tolerance, time, tick } =
    fields;
  const bytes = Buffer.alloc(TIMEX_SIZE);
  bytes.set(
    longs(
      modes,
      offset,
      freq,
      maxerror,
      esterror,
      status,
      constant,
      precision,
      tolerance,
      time.sec,
      time.usec,
      tick,
    ),
  );
  bytes.writeInt32LE(fields.tai, 160);
  return bytes;
}
