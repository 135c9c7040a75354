import { TimerFd, type TimerRequest, type TimerSetting } from '../../host/timerfd.js';
import { SysError } from '../../sim/errno.js';
import type { Call, Handlers } from '../call.js';
import { words } from '../structs/basic.js';
import { readTimespec, timespec, TIMESPEC_SIZE } from '../structs/time.js';
import { awaitReadable } from './blocking.js';
import { TIMER_ABSTIME, timerClockOf } from './clocks.js';
import { checkCreationFlags, install } from './install.js';

const TFD_TIMER_CANCEL_ON_SET = 2;

function timerOf(call: Call): TimerFd {
  const { file } = call.description(0);
  if (!(file instanceof TimerFd)) throw new SysError('EINVAL', 'the descriptor is not a timer');
  return file;
}

/** From (timer, flags, setting). */
function readRequest(call: Call): TimerRequest {
  const bytes = call.read(call.long(2), 2 * TIMESPEC_SIZE);
  return {
    intervalNs: readTimespec(bytes),
    valueNs: readTimespec(bytes, TIMESPEC_SIZE),
    absolute: (call.int(1) & TIMER_ABSTIME) !== 0,
    cancelOnSet: (call.int(1) & TFD_TIMER_CANCEL_ON_SET) !== 0,
  };
}

function storeSetting(call: Call, index: number, { intervalNs, valueNs }: TimerSetting): number {
  call.write(call.long(index), Buffer.concat([intervalNs, valueNs].map(timespec)));
  return 0;
}

export const TIMER_CALLS: Handlers = {
  timerfd_create(call) {
    checkCreationFlags(call.int(1));
    return install(call, call.host.timerfd(timerClockOf(call, 'EINVAL')), call.int(1));
  },

  timerfd_settime(call) {
    const [timer, request] = [timerOf(call), readRequest(call)];
    if (call.int(1) & ~(TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET))
      throw new SysError('EINVAL', `unknown flags ${call.int(1)}`);
    if (call.long(3) !== 0) storeSetting(call, 3, timer.gettime());
    timer.settime(request);
    return 0;
  },

  timerfd_gettime: (call) => storeSetting(call, 1, timerOf(call).gettime()),

  /** (clock, the library's number for it) */
  timer_create(call) {
    call.process.timers.create(call.int(1), timerClockOf(call, 'EOPNOTSUPP'));
    return 0;
  },

  timer_settime(call) {
    const [{ timers }, request] = [call.process, readRequest(call)];
    if (call.long(3) !== 0) storeSetting(call, 3, timers.gettime(call.int(0)));
    timers.settime(call.int(0), request);
    return 0;
  },

  timer_gettime: (call) => storeSetting(call, 1, call.process.timers.gettime(call.int(0))),

  timer_delete(call) {
    call.process.timers.delete(call.int(0));
    return 0;
  },

  /** (where to store the count of missed periods): waits for an expiry, and gives its timer's number. */
  await_timer(call) {
    const { timers } = call.process;
    const attempt = (): number | undefined => {
      const expiry = timers.takeExpiry();
      if (expiry) call.write(call.long(0), words(expiry.missed));
      return expiry?.number;
    };
    return awaitReadable(timers, attempt);
  },
};
