import {
  PIN_FUNCTIONS,
  type PhcFile,
  type PinFunction,
  PTP_PEROUT,
  type SystemClockId,
} from '../../host/api.js';
import { PTP_MAX_SAMPLES } from '../../host/phc-file.js';
import { SysError } from '../../sim/errno.js';
import { NS_PER_S } from '../../sim/units.js';
import type { Block, Call } from '../call.js';
import { afterPhcReads } from '../calls/phc-reads.js';
import { cString, struct, words } from '../structs/basic.js';
import { timespec } from '../structs/time.js';
import { ioc } from './table.js';

const PTP_CLK_MAGIC = 0x3d;
/** Most ioctls have a second form, this many numbers on, which checks flags and reserved fields. */
const SECOND_FORM = 9;
const SIZE = {
  caps: 80,
  extts: 16,
  perout: 56,
  pin: 96,
  pinName: 64,
  offset: 16 + 16 * (2 * PTP_MAX_SAMPLES + 1),
  extended: 16 + 48 * PTP_MAX_SAMPLES,
  precise: 64,
};
const OFFSET_CLOCKS: Readonly<Record<number, SystemClockId>> = {
  0: 'REALTIME',
  1: 'MONOTONIC',
  4: 'MONOTONIC_RAW',
};

type PhcIoctl = (call: Call, arg: number, phc: PhcFile, strict: boolean) => Block | void;

/** `struct ptp_clock_time` is laid out as a timespec, but for its reserved word. */
const readTime = (bytes: Buffer, at: number): bigint =>
  bytes.readBigInt64LE(at) * NS_PER_S + BigInt(bytes.readUInt32LE(at + 8));
const times = (values: readonly bigint[]): Buffer => Buffer.concat(values.map(timespec));

function requireZeros(reserved: Buffer): void {
  if (reserved.some(Boolean)) throw new SysError('EINVAL', 'a reserved field is not zero');
}

/** Linux looks at the file's mode before it looks at the request. */
function readSetting(call: Call, arg: number, size: number, phc: PhcFile): Buffer {
  if (!phc.writable) throw new SysError('EACCES', `/dev/ptp${phc.index} is open read-only`);
  return call.read(arg, size);
}

const getCaps: PhcIoctl = (call, arg, phc) => {
  const { maxAdjPpb, extTsChannels, perOutChannels, pps, pins, crossTimestamping, maxPhaseAdjNs } =
    phc.getCaps();
  const fields = [
    maxAdjPpb,
    0,
    extTsChannels,
    perOutChannels,
    pps,
    pins,
    crossTimestamping,
    maxPhaseAdjNs > 0,
    maxPhaseAdjNs,
  ];
  call.write(arg, struct(SIZE.caps, words(...fields.map(Number))));
};

const requestExtts: PhcIoctl = (call, arg, phc, strict) => {
  const bytes = readSetting(call, arg, SIZE.extts, phc);
  if (strict) requireZeros(bytes.subarray(8));
  phc.requestExtts(bytes.readUInt32LE(0), bytes.readUInt32LE(4), strict);
};

const requestPerout: PhcIoctl = (call, arg, phc, strict) => {
  const bytes = readSetting(call, arg, SIZE.perout, phc);
  const flags = strict ? bytes.readUInt32LE(36) : 0;
  if (strict && !(flags & PTP_PEROUT.DUTY_CYCLE)) requireZeros(bytes.subarray(40));
  const [startNs, periodNs, onNs] = [
    readTime(bytes, 0),
    readTime(bytes, 16),
    strict ? readTime(bytes, 40) : 0n,
  ];
  phc.requestPerout({ index: bytes.readUInt32LE(32), startNs, periodNs, onNs, flags });
};

const sysOffset: PhcIoctl = (call, arg, phc) => {
  const count = call.read(arg, 4).readUInt32LE(0);
  return afterPhcReads(phc, count, () => call.write(arg + 16, times(phc.sysOffset(count))));
};

const sysOffsetExtended: PhcIoctl = (call, arg, phc) => {
  const bytes = call.read(arg, 16);
  const [count, clock] = [bytes.readUInt32LE(0), OFFSET_CLOCKS[bytes.readInt32LE(4)]];
  // A driver that lacks the call says so before anything else.
  phc.sysOffsetExtended(0);
  requireZeros(bytes.subarray(8));
  if (!clock) throw new SysError('EINVAL', 'a PHC cannot be compared with this clock');
  return afterPhcReads(phc, count, () => {
    const samples = phc.sysOffsetExtended(count, clock);
    call.write(
      arg + 16,
      times(samples.flatMap(({ beforeNs, phcNs, afterNs }) => [beforeNs, phcNs, afterNs])),
    );
  });
};

const sysOffsetPrecise: PhcIoctl = (call, arg, phc) => {
  const { phcNs, realtimeNs, monotonicRawNs } = phc.sysOffsetPrecise();
  call.write(arg, struct(SIZE.precise, times([phcNs, realtimeNs, monotonicRawNs])));
};

const getPin: PhcIoctl = (call, arg, phc, strict) => {
  const bytes = call.read(arg, SIZE.pin).subarray(SIZE.pinName);
  if (strict) requireZeros(bytes.subarray(12));
  const { name, index, func, chan } = phc.getPin(bytes.readUInt32LE(0));
  call.write(
    arg,
    struct(SIZE.pin, struct(SIZE.pinName, cString(name)), words(index, PIN_FUNCTIONS.indexOf(func), chan)),
  );
};

export function pinFunctionOf(number: number): PinFunction {
  const func = PIN_FUNCTIONS[number];
  if (!func) throw new SysError('EINVAL', `there is no pin function ${number}`);
  return func;
}

const setPin: PhcIoctl = (call, arg, phc, strict) => {
  const bytes = readSetting(call, arg, SIZE.pin, phc).subarray(SIZE.pinName);
  if (strict) requireZeros(bytes.subarray(12));
  phc.setPin(bytes.readUInt32LE(0), pinFunctionOf(bytes.readUInt32LE(4)), bytes.readUInt32LE(8));
};

type Row = readonly [direction: Parameters<typeof ioc>[0], number: number, size: number, run: PhcIoctl];
const WITH_TWO_FORMS: readonly Row[] = [
  ['read', 1, SIZE.caps, getCaps],
  ['write', 2, SIZE.extts, requestExtts],
  ['write', 3, SIZE.perout, requestPerout],
  ['write', 4, 4, (_, arg, phc) => phc.enablePps(arg !== 0)],
  ['write', 5, SIZE.offset, sysOffset],
  ['both', 6, SIZE.pin, getPin],
  ['write', 7, SIZE.pin, setPin],
  ['both', 8, SIZE.precise, sysOffsetPrecise],
  ['both', 9, SIZE.extended, sysOffsetExtended],
];
const WITH_ONE_FORM: readonly Row[] = [
  ['none', 19, 0, (_call, _arg, phc) => phc.clearMask()],
  ['write', 20, 4, (call, arg, phc) => phc.unmask(call.read(arg, 4).readUInt32LE(0))],
];

const form =
  (strict: boolean) =>
  ([direction, number, size, run]: Row): [
    number,
    (call: Call, arg: number, phc: PhcFile) => Block | void,
  ] => [
    ioc(direction, PTP_CLK_MAGIC, number + (strict ? SECOND_FORM : 0), size),
    (call, arg, phc) => run(call, arg, phc, strict),
  ];

export const PHC_IOCTLS = Object.fromEntries([
  ...[...WITH_TWO_FORMS, ...WITH_ONE_FORM].map(form(false)),
  ...WITH_TWO_FORMS.map(form(true)),
]);
