import { MSG, type OpenFile, POLL } from '../../host/api.js';
import { type Errno, isErrno, SysError } from '../../sim/errno.js';
import { isSocket } from '../any-socket.js';
import type { Block, Call } from '../call.js';
import type { Description } from '../process.js';
import { item, RECORD } from '../protocol.js';

/** Work on one file that may take several goes. */
export interface Operation {
  /** Goes as far as it can. Returns the call's result, or throws; `EAGAIN` means that it has to wait. */
  step(): number;
  /** How much is done. Once that is more than nothing, it is the result of a call that is cut short. */
  progress?(): number;
  readonly timeoutErrno?: Errno;
}

export function interrupted(): never {
  throw new SysError('EINTR', 'a signal came');
}

/** Repeats `attempt` as `file` turns readable, with no timeout. */
export const awaitReadable = (
  file: OpenFile,
  attempt: Block['attempt'],
  holds?: Description,
): number | Block =>
  attempt() ?? {
    interests: [{ file, events: POLL.IN }],
    until: undefined,
    holds,
    attempt,
    timedOut: interrupted,
    interrupted,
  };

/** Runs an operation on the call's descriptor as its mode, `MSG_DONTWAIT` and the socket's timeouts say. */
export function perform(
  call: Call,
  direction: 'in' | 'out',
  operation: Operation,
  flags = 0,
): number | Block {
  const description = call.description(0);
  const waits = !description.nonblocking && !(flags & MSG.DONTWAIT);
  const cutShort = (error: unknown): number => {
    const done = operation.progress?.() ?? 0;
    if (done === 0) throw error;
    return done;
  };
  const attempt = (): number | undefined => {
    try {
      return operation.step();
    } catch (error) {
      if (!(error instanceof SysError)) throw error;
      return waits && isErrno(error, 'EAGAIN') ? undefined : cutShort(error);
    }
  };
  const result = attempt();
  if (result !== undefined) return result;

  const { file } = description;
  const timeoutNs = isSocket(file) ? file.getsockopt(direction === 'in' ? 'SO_RCVTIMEO' : 'SO_SNDTIMEO') : 0n;
  if (timeoutNs > 0n || operation.progress?.()) call.records.push(item(RECORD.NO_RESTART, 0));
  return {
    interests: [{ file, events: direction === 'in' ? POLL.IN | POLL.RDHUP : POLL.OUT }],
    until: timeoutNs > 0n ? timeoutNs : undefined,
    holds: description,
    attempt,
    timedOut: () => cutShort(new SysError(operation.timeoutErrno ?? 'EAGAIN', "the socket's timeout passed")),
    interrupted: () => cutShort(new SysError('EINTR', 'a signal came')),
  };
}
