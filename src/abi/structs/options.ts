import { type OptionKind, type OptionValues, SOL } from '../../host/socket/options.js';
import { SysError } from '../../sim/errno.js';
import { NS_PER_S, NS_PER_US } from '../../sim/units.js';
import { ANY_ADDRESS, ipBytes, readIp } from '../../wire/ip-address.js';
import type { Call } from '../call.js';
import { NO_BYTES, readLong } from '../protocol.js';
import { cString, readCString, requireSize, words } from './basic.js';
import { IFNAMSIZ } from './interface.js';
import { timeval } from './time.js';

const FILTER_INSTRUCTION_SIZE = 8;

/** How the options of one kind are laid out. A kind that `getsockopt` never returns has no `emit`. */
export interface OptionCodec<Value> {
  parse(bytes: Buffer, level: number, call: Call): Value;
  /** `room` is the size of the program's buffer. The result is cut to it. */
  emit?(value: Value, level: number, room: number): Buffer;
}

function readInt(bytes: Buffer, level: number): number {
  // IPv4's options may be a single byte.
  if (level === SOL.IP && bytes.length < 4) return bytes[0] ?? 0;
  requireSize(bytes, 4, 'the option');
  return bytes.readInt32LE(0);
}

/** `ip_mreq` or `ip_mreqn`, after the group. */
const readInterface = (bytes: Buffer): OptionValues['interface'] => ({
  address: readIp(4, bytes, 4),
  ifindex: bytes.length >= 12 ? bytes.readInt32LE(8) : 0,
});

export const OPTION_CODECS: { readonly [Kind in OptionKind]: OptionCodec<OptionValues[Kind]> } = {
  int: {
    parse: readInt,
    emit: (value, level, room) =>
      level === SOL.IP && room < 4 && value >>> 8 === 0 ? Buffer.of(value) : words(value),
  },

  string: {
    parse: (bytes) => readCString(bytes.subarray(0, IFNAMSIZ - 1)),
    emit(value, level, room) {
      if (value === '') return NO_BYTES;
      if (level === SOL.SOCKET && room < IFNAMSIZ)
        throw new SysError('EINVAL', `a name needs ${IFNAMSIZ} bytes`);
      return cString(value);
    },
  },

  timeout: {
    parse(bytes) {
      requireSize(bytes, 16, 'a timeval');
      const [seconds, us] = [bytes.readBigInt64LE(0), bytes.readBigInt64LE(8)];
      if (us < 0n || us >= 1_000_000n) throw new SysError('EDOM', 'tv_usec is out of range');
      // A negative timeout means no waiting, where zero means no limit.
      return seconds < 0n ? 1n : seconds * NS_PER_S + us * NS_PER_US;
    },
    emit: timeval,
  },

  timestamping: {
    parse: (bytes, level) => ({
      flags: readInt(bytes, level),
      bindPhc: bytes.length === 8 ? bytes.readInt32LE(4) : 0,
    }),
    emit: ({ flags, bindPhc }) => words(flags, bindPhc),
  },

  membership: {
    parse(bytes, level) {
      requireSize(bytes, level === SOL.IP ? 8 : 20, 'a membership request');
      return level === SOL.IP
        ? { group: readIp(4, bytes, 0), ...readInterface(bytes) }
        : { group: readIp(6, bytes, 0), ifindex: bytes.readInt32LE(16) };
    },
  },

  interface: {
    parse(bytes) {
      requireSize(bytes, 4, 'an interface address');
      return bytes.length < 8 ? { address: readIp(4, bytes, 0) } : readInterface(bytes);
    },
    emit: ({ address = ANY_ADDRESS[4] }) => Buffer.from(ipBytes(address)),
  },

  filter: {
    parse(bytes, _level, call) {
      if (bytes.length !== 16) throw new SysError('EINVAL', 'sock_fprog takes 16 bytes');
      const count = bytes.readUInt16LE(0);
      const program = call.read(readLong(bytes, 8), count * FILTER_INSTRUCTION_SIZE);
      return Array.from({ length: count }, (_, index) => {
        const at = index * FILTER_INSTRUCTION_SIZE;
        return {
          code: program.readUInt16LE(at),
          jt: program.readUInt8(at + 2),
          jf: program.readUInt8(at + 3),
          k: program.readUInt32LE(at + 4),
        };
      });
    },
  },

  packetMembership: {
    parse(bytes) {
      requireSize(bytes, 16, 'packet_mreq');
      const mac = bytes.readUInt16LE(6) === 6 ? bytes.readUIntBE(8, 6) : undefined;
      return { ifindex: bytes.readInt32LE(0), type: bytes.readUInt16LE(4), mac };
    },
  },

  words: {
    parse: (bytes) => Array.from({ length: bytes.length >> 2 }, (_, index) => bytes.readInt32LE(4 * index)),
    emit: (values) => words(...values),
  },
};
