import { SysError } from '../sim/errno.js';
import { NS_PER_S } from '../sim/units.js';

export const ADJ = {
  OFFSET: 0x0001,
  FREQUENCY: 0x0002,
  MAXERROR: 0x0004,
  ESTERROR: 0x0008,
  STATUS: 0x0010,
  TIMECONST: 0x0020,
  TAI: 0x0080,
  SETOFFSET: 0x0100,
  MICRO: 0x1000,
  NANO: 0x2000,
  TICK: 0x4000,
  OFFSET_SINGLESHOT: 0x8001,
  OFFSET_SS_READ: 0xa001,
} as const;

/** The bit of `modes` that turns the call into the old `adjtime`. */
export const ADJTIME = 0x8000;

/** Whether a request changes nothing, leaving `ADJ_SETOFFSET` aside. */
export const onlyReads = (modes: number): boolean =>
  modes === 0 || (modes & ADJ.OFFSET_SS_READ) === ADJ.OFFSET_SS_READ;

export const STA = {
  PLL: 0x0001,
  PPSFREQ: 0x0002,
  PPSTIME: 0x0004,
  FLL: 0x0008,
  INS: 0x0010,
  DEL: 0x0020,
  UNSYNC: 0x0040,
  FREQHOLD: 0x0080,
  NANO: 0x2000,
  MODE: 0x4000,
  RONLY: 0xff00,
} as const;

/** What `adjtimex` returns. */
export const TIME = { OK: 0, INS: 1, DEL: 2, OOP: 3, WAIT: 4, ERROR: 5 } as const;

/** `struct timex`, with Linux's names and units. `freq` is in 2^-16 ppm. */
export interface Timex {
  modes: number;
  offset: number;
  freq: number;
  maxerror: number;
  esterror: number;
  status: number;
  constant: number;
  precision: number;
  tolerance: number;
  /** `usec` holds nanoseconds under `ADJ_NANO` (in) or `STA_NANO` (out). */
  time: { sec: number; usec: number };
  tick: number;
  tai: number;
}

export interface TimexResult extends Timex {
  /** The call's return value, one of `TIME`. */
  state: number;
}

export function completeTimex(request: Partial<Timex>): Timex {
  const { modes = 0, offset = 0, freq = 0, maxerror = 0, esterror = 0, status = 0, constant = 0 } = request;
  const { precision = 0, tolerance = 0, time = { sec: 0, usec: 0 }, tick = 0, tai = 0 } = request;
  return { modes, offset, freq, maxerror, esterror, status, constant, precision, tolerance, time, tick, tai };
}

export const scaledPpmToPpb = (scaledPpm: number): number => (scaledPpm * 1000) / 65536;

/** Whether two values of `freq` differ by no more than a program's rounding. */
export const sameFreq = (a: number, b: number): boolean => Math.abs(a - b) <= 1;

/** The request that sets a clock's frequency adjustment. */
export function frequencyTimex(ppb: number): Partial<Timex> {
  return { modes: ADJ.FREQUENCY, freq: Math.round((ppb * 65536) / 1000) };
}

/** The request that steps a clock. */
export function stepTimex(byNs: bigint): Partial<Timex> {
  const ns = ((byNs % NS_PER_S) + NS_PER_S) % NS_PER_S;
  return { modes: ADJ.SETOFFSET | ADJ.NANO, time: { sec: Number((byNs - ns) / NS_PER_S), usec: Number(ns) } };
}

/** The size of the step that `ADJ_SETOFFSET` asks for. */
export function requestedStepNs({ modes, time }: Timex): bigint {
  const ns = modes & ADJ.NANO ? time.usec : time.usec * 1000;
  if (ns < 0 || ns >= 1e9)
    throw new SysError('EINVAL', 'time.tv_usec must be at least 0 and less than one second');
  return BigInt(time.sec) * NS_PER_S + BigInt(ns);
}

/** Linux keeps thirty years of uptime clear of where 64-bit nanoseconds overflow. */
const LATEST_SETTABLE_NS = (9_223_372_036n - 30n * 365n * 86_400n) * NS_PER_S;

export function checkSettable(ns: bigint): void {
  if (ns < 0n || ns >= LATEST_SETTABLE_NS)
    throw new SysError('EINVAL', 'a clock can be set only to a time from 1970 to 2232');
}
