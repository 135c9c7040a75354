import { Alarm } from '../phc/alarm.js';
import type { SystemClock, SystemClockId } from '../phc/system-clock.js';
import type { Cancel } from '../sim/signal.js';
import type { Scheduled, Timeline } from '../sim/timeline.js';
import { ALWAYS_POLLED, type OpenFile } from './file.js';

export interface Interest {
  readonly file: OpenFile;
  /** `POLL` bits. */
  readonly events: number;
}

export interface Deadline {
  readonly clock: SystemClockId;
  readonly atNs: bigint;
}

/** What `poll` would put in `revents`. */
export const readyEvents = ({ file, events }: Interest): number => file.poll() & (events | ALWAYS_POLLED);

/** Calls back from the timeline, never from inside the stack, each time a file is woken and is ready. */
export function watchFiles(timeline: Timeline, interests: readonly Interest[], onReady: () => void): Cancel {
  let check: Scheduled | undefined;
  /** The file that is most likely ready. */
  let woke: Interest;
  const run = (): void => {
    check = undefined;
    if (readyEvents(woke) || interests.some(readyEvents)) onReady();
  };
  const wake = (interest: Interest): void => {
    woke = interest;
    check ??= timeline.soon(run);
  };
  const subscriptions = interests.map((interest) =>
    interest.file.woken.on((woken) => {
      if (woken & (interest.events | ALWAYS_POLLED)) wake(interest);
    }),
  );
  const ready = interests.find(readyEvents);
  if (ready) wake(ready);
  return () => {
    check?.cancel();
    for (const unsubscribe of subscriptions) unsubscribe();
  };
}

export function waitForFiles(
  clock: SystemClock,
  interests: readonly Interest[],
  deadline: Deadline | undefined,
  onDone: () => void,
): Cancel {
  const finish = (): void => {
    cancel();
    onDone();
  };
  const unwatch = watchFiles(clock.oscillator.timeline, interests, finish);
  const alarm = deadline && new Alarm(clock, finish);
  const cancel = (): void => {
    unwatch();
    alarm?.dispose();
  };
  if (deadline) alarm?.set(deadline.clock, deadline.atNs);
  return cancel;
}
