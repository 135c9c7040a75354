import { type Interest, POLL } from '../../host/api.js';
import { Epoll } from '../../host/epoll.js';
import { ALWAYS_POLLED } from '../../host/file.js';
import { SysError } from '../../sim/errno.js';
import { type Block, type Call, checkAddress, type Handlers } from '../call.js';
import { POLLFD_SIZE } from '../poll-set.js';
import { Description } from '../process.js';
import { shorts } from '../structs/basic.js';
import { timespec } from '../structs/time.js';
import { interrupted } from './blocking.js';
import { readTimeout, type Timeout } from './clocks.js';

/** x86-64 packs `struct epoll_event`. */
const EPOLL_EVENT_SIZE = process.arch === 'x64' ? 12 : 16;
const EPOLL_DATA_AT = EPOLL_EVENT_SIZE - 8;
const EPOLL_CTL = { ADD: 1, DEL: 2, MOD: 3 } as const;

/** Waits until `collect` counts something. The timeout, a `timespec`, is left holding the time that remains. */
function awaitEvents(
  call: Call,
  timeoutIndex: number,
  timeout: Timeout | undefined,
  interests: readonly Interest[],
  collect: () => number,
  ended?: () => void,
): number | Block {
  const ready = collect();
  if (ready > 0 || timeout?.durationNs === 0n) return ready;
  const finish = (result: () => number): number => {
    if (timeout) call.write(call.long(timeoutIndex), timespec(timeout.leftNs()));
    return result();
  };
  return {
    interests,
    until: timeout?.durationNs,
    attempt() {
      const count = collect();
      return count > 0 ? finish(() => count) : undefined;
    },
    timedOut: () => finish(() => 0),
    interrupted: () => finish(interrupted),
    ended,
  };
}

/** (pollfds, count, timeout). The library looks after the real descriptors among them. */
function poll(call: Call, alwaysReported: number): number | Block {
  const bytes = call.read(call.long(0), call.long(1) * POLLFD_SIZE);
  const timeout = readTimeout(call, 2);
  const { pollSets } = call.process;
  const set = pollSets.take(bytes, alwaysReported);
  const report = (at: number, revents: number): void => {
    if (revents & POLL.IN) call.process.readableFd = bytes.readInt32LE(at);
    call.write(call.long(0) + at + 6, shorts(revents));
  };
  const ended = (): void => pollSets.giveBack(set);
  const outcome = awaitEvents(call, 2, timeout, set.interests, () => set.collect(report), ended);
  if (typeof outcome === 'number') ended();
  return outcome;
}

function epollOf(call: Call): Epoll {
  const file = call.process.find(call.int(0))?.file;
  if (!(file instanceof Epoll))
    throw new SysError('EINVAL', 'the descriptor is no epoll instance of this program');
  return file;
}

export const POLLING_CALLS: Handlers = {
  poll: (call) => poll(call, ALWAYS_POLLED),
  select: (call) => poll(call, POLL.NVAL),

  /** (a real epoll descriptor), which gets an emulated twin. */
  epoll_create(call) {
    call.process.set(call.int(0), new Description(call.process.program, call.host.epoll()));
    return 0;
  },

  epoll_ctl(call) {
    const [epoll, operation, fd, { file }] = [epollOf(call), call.int(1), call.int(2), call.description(2)];
    if (operation === EPOLL_CTL.DEL) {
      epoll.delete(file, fd);
      return 0;
    }
    const bytes = call.read(call.long(3), EPOLL_EVENT_SIZE);
    const event = { events: bytes.readInt32LE(0), data: bytes.readBigUInt64LE(EPOLL_DATA_AT) };
    if (operation === EPOLL_CTL.ADD) epoll.add(file, fd, event);
    else if (operation === EPOLL_CTL.MOD) epoll.modify(file, fd, event);
    else throw new SysError('EINVAL', `${operation} is no epoll operation`);
    return 0;
  },

  /** As `epoll_pwait2`. An instance that came through exec has only real members, so the call just sleeps. */
  epoll_wait(call) {
    if (call.int(2) <= 0) throw new SysError('EINVAL', 'maxevents must be positive');
    checkAddress(call.long(1));
    const timeout = readTimeout(call, 3);
    if (!call.process.find(call.int(0))) return awaitEvents(call, 3, timeout, [], () => 0);
    const epoll = epollOf(call);
    return awaitEvents(call, 3, timeout, [{ file: epoll, events: POLL.IN }], () => {
      const ready = epoll.collect(call.int(2));
      const bytes = Buffer.alloc(ready.length * EPOLL_EVENT_SIZE);
      for (const [index, { events, data }] of ready.entries()) {
        bytes.writeInt32LE(events, index * EPOLL_EVENT_SIZE);
        bytes.writeBigUInt64LE(data, index * EPOLL_EVENT_SIZE + EPOLL_DATA_AT);
      }
      call.write(call.long(1), bytes);
      return ready.length;
    });
  },
};
