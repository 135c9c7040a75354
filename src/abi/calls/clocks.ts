import type { ClockId, SystemClockId } from '../../host/api.js';
import { PhcFile } from '../../host/phc-file.js';
import { SysError } from '../../sim/errno.js';
import { type Call, checkAddress, type Handlers } from '../call.js';
import { readTimespec, readTimex, timespec, TIMESPEC_SIZE, timex, TIMEX_SIZE } from '../structs/time.js';
import { interrupted } from './blocking.js';
import { afterPhcReads } from './phc-reads.js';

/** By `clockid_t`. The coarse clocks are as fine as the others, and the alarm clocks wake no machine. */
const SYSTEM_CLOCKS: Readonly<Record<number, SystemClockId>> = {
  0: 'REALTIME',
  1: 'MONOTONIC',
  4: 'MONOTONIC_RAW',
  5: 'REALTIME',
  6: 'MONOTONIC',
  7: 'BOOTTIME',
  8: 'REALTIME',
  9: 'BOOTTIME',
  11: 'TAI',
};
const CLOCKS_WITHOUT_TIMERS = [4, 5, 6];
export const TIMER_ABSTIME = 1;

/** The clock in the first argument. A negative id is made from a descriptor. */
function clockOf(call: Call): ClockId {
  const id = call.int(0);
  const clock = id >= 0 ? SYSTEM_CLOCKS[id] : (id & 7) === 3 && call.process.find(~(id >> 3))?.file;
  if (typeof clock === 'string' || clock instanceof PhcFile) return clock;
  throw new SysError('EINVAL', `${id} is no clock`);
}

export function timerClockOf(call: Call, errno: 'EINVAL' | 'EOPNOTSUPP'): SystemClockId {
  const clock = clockOf(call);
  if (typeof clock !== 'string' || CLOCKS_WITHOUT_TIMERS.includes(call.int(0)))
    throw new SysError(errno, 'this clock has no timers');
  return clock;
}

const timeArg = (call: Call, index: number): bigint =>
  readTimespec(call.read(call.long(index), TIMESPEC_SIZE));
const atLeastZero = (ns: bigint): bigint => (ns > 0n ? ns : 0n);

export interface Timeout {
  readonly durationNs: bigint;
  leftNs(): bigint;
}

function startTimeout({ host }: Call, durationNs: bigint): Timeout {
  const endNs = host.clockGettime('MONOTONIC') + durationNs;
  return { durationNs, leftNs: () => atLeastZero(endNs - host.clockGettime('MONOTONIC')) };
}

/** The timeout in a `timespec` argument, running from now. NULL is none. */
export const readTimeout = (call: Call, index: number): Timeout | undefined =>
  call.long(index) === 0 ? undefined : startTimeout(call, timeArg(call, index));

export const CLOCK_CALLS: Handlers = {
  clock_gettime(call) {
    const clock = clockOf(call);
    checkAddress(call.long(1));
    const read = (): void => call.write(call.long(1), timespec(call.host.clockGettime(clock)));
    return (typeof clock === 'string' ? read() : afterPhcReads(clock, 1, read)) ?? 0;
  },

  clock_getres(call) {
    clockOf(call);
    if (call.long(1) !== 0) call.write(call.long(1), timespec(1n));
    return 0;
  },

  clock_settime(call) {
    const clock = clockOf(call);
    if (call.int(0) > 0) throw new SysError('EINVAL', 'this clock cannot be set');
    call.host.clockSettime(clock, timeArg(call, 1));
    return 0;
  },

  clock_adjtime(call) {
    const clock = clockOf(call);
    if (call.int(0) > 0) throw new SysError('EOPNOTSUPP', 'this clock cannot be adjusted');
    const result = call.host.clockAdjtime(clock, readTimex(call.read(call.long(1), TIMEX_SIZE)));
    call.write(call.long(1), timex(result));
    return result.state;
  },

  clock_nanosleep(call) {
    const [clock, ns] = [timerClockOf(call, 'EOPNOTSUPP'), timeArg(call, 2)];
    const timeout = call.int(1) & TIMER_ABSTIME ? undefined : startTimeout(call, ns);
    return {
      interests: [],
      until: timeout ? ns : { clock, atNs: ns },
      attempt: () => undefined,
      timedOut: () => 0,
      interrupted() {
        if (timeout && call.long(3) !== 0) call.write(call.long(3), timespec(timeout.leftNs()));
        return interrupted();
      },
    };
  },
};
