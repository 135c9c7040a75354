import { type Deadline, type Host, type Interest, POLL } from '../../host/api.js';
import { isErrno } from '../../sim/errno.js';
import type { Opened, Session } from './session.js';

interface Wait {
  readonly host: Host;
  readonly interests: readonly Interest[];
  /** A timeout in nanoseconds, a deadline, or undefined for no limit. */
  readonly until: bigint | Deadline | undefined;
}

export const timeoutOf = (timeoutMs = 0): bigint | undefined =>
  timeoutMs < 0 ? undefined : BigInt(Math.round(timeoutMs * 1e6));

/**
 * Makes a blocking call out of `attempt`: tries it now, each time that a file turns ready, and a last time
 * when time is up. It returns undefined to go on waiting. It runs on the timeline, so the wall clock has no say.
 */
export function waitFor<T>(
  session: Session,
  { host, interests, until }: Wait,
  attempt: (last: boolean) => T | undefined,
): T | Promise<T> {
  const atOnce = attempt(until === 0n);
  if (atOnce !== undefined) return atOnce;
  return new Promise((resolve, reject) => {
    const retry = (last: boolean): void => {
      try {
        const result = attempt(last);
        if (result === undefined) return;
        resolve(result);
      } catch (error) {
        reject(error);
      }
      session.stopTask(retry);
    };
    session.startTask(retry, host, () => {
      // Edge-triggered, because POLLERR stays up for as long as the error queue is left unread.
      const unwatch = host.watch(interests, () => retry(false));
      const disarm = host.wait([], until, () => retry(true));
      return (why) => {
        unwatch();
        disarm();
        reject(why);
      };
    });
  });
}

/** Repeats a call for as long as it fails with `EAGAIN`. */
export function whileAgain<T extends object>(session: Session, wait: Wait, call: () => T): T | Promise<T> {
  return waitFor(session, wait, (last) => {
    try {
      return call();
    } catch (error) {
      if (last || !isErrno(error, 'EAGAIN')) throw error;
      return undefined;
    }
  });
}

/** `whileAgain`, for a call that takes something from one file. */
export function whenReadable<T extends object>(
  session: Session,
  { host, file }: Opened,
  timeoutMs: number | undefined,
  read: () => T,
): T | Promise<T> {
  return whileAgain(
    session,
    { host, interests: [{ file, events: POLL.IN }], until: timeoutOf(timeoutMs) },
    read,
  );
}
