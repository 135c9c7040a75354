import type { PhcFile } from '../../host/api.js';
import { isErrno, SysError } from '../../sim/errno.js';
import type { Block, Call } from '../call.js';
import { struct, words } from '../structs/basic.js';
import { scatter, type Span, totalLength } from '../structs/msghdr.js';
import { timespec } from '../structs/time.js';
import { awaitReadable } from './blocking.js';

/** `struct ptp_extts_event`. */
const EVENT_SIZE = 32;
const EVENT_VALID = 1;

/** Holds the program up for as long as `count` reads of the clock take, then lets `finish` report them. */
export function afterPhcReads(phc: PhcFile, count: number, finish: () => void): Block | undefined {
  const until = phc.beginReads(count);
  if (until === 0n) return void finish();
  const done = (): number => (finish(), 0);
  return { interests: [], until, attempt: () => undefined, timedOut: done, interrupted: done };
}

/** `read` on a `/dev/ptpN`. As on Linux, it waits even under `O_NONBLOCK`. */
export function readPhcEvents(call: Call, phc: PhcFile, data: Span[]): number | Block {
  const room = totalLength(data);
  if (room % EVENT_SIZE !== 0) throw new SysError('EINVAL', `events take ${EVENT_SIZE} bytes each`);
  const attempt = (): number | undefined => {
    try {
      const events = phc
        .read(room / EVENT_SIZE)
        .map(({ ns, index }) => struct(EVENT_SIZE, timespec(ns), words(index, EVENT_VALID)));
      scatter(call, data, Buffer.concat(events));
      return events.length * EVENT_SIZE;
    } catch (error) {
      if (isErrno(error, 'EAGAIN')) return undefined;
      throw error;
    }
  };
  return awaitReadable(phc, attempt, call.description(0));
}
