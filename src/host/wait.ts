import { Alarm } from '../phc/alarm.js';
import type { SystemClock, SystemClockId } from '../phc/system-clock.js';
import type { Cancel } from '../sim/signal.js';
import type { Timeline } from '../sim/timeline.js';
import { ALWAYS_POLLED, type OpenFile } from './file.js';

export interface Interest<File extends OpenFile = OpenFile> {
  readonly file: File;
  /** `POLL` bits. */
  readonly events: number;
}

export interface Deadline {
  readonly clock: SystemClockId;
  readonly atNs: bigint;
}

/** What `poll` would put in `revents`. */
export const readyEvents = ({ file, events }: Interest): number => file.poll() & (events | ALWAYS_POLLED);

/** `file` is one that is ready. */
export type OnReady<Self, File> = (this: Self, file: File) => void;

class Watch<Self, File extends OpenFile> {
  /** The interest that is most likely ready. */
  #file: File | undefined;
  #events = 0;
  #pending = false;
  #stopped = false;
  readonly #interests: readonly Interest<File>[];
  readonly #subscriptions: Cancel[];

  constructor(
    private readonly timeline: Timeline,
    interests: readonly Interest<File>[],
    private readonly onReady: OnReady<Self, File>,
    private readonly self: Self,
  ) {
    this.#interests = interests;
    this.#subscriptions = interests.map((interest) => this.#subscribe(interest));
    const ready = interests.find(readyEvents);
    if (ready) this.#wokenFor(ready, ALWAYS_POLLED);
  }

  run(): void {
    this.#pending = false;
    if (this.#stopped) return;
    const likely = this.#file;
    const file = likely && likely.poll() & this.#events ? likely : this.#interests.find(readyEvents)?.file;
    if (file) this.onReady.call(this.self, file);
  }

  stop(): void {
    this.#stopped = true;
    for (const unsubscribe of this.#subscriptions) unsubscribe();
  }

  /** Most watches have one file, and then a wake-up needs no closure to say which. */
  #subscribe(interest: Interest<File>): Cancel {
    const { woken } = interest.file;
    if (this.#interests.length > 1) return woken.on((events) => this.#wokenFor(interest, events));
    this.#wokenFor(interest, 0);
    return woken.on(this.#woken, this);
  }

  #wokenFor({ file, events }: Interest<File>, woken: number): void {
    this.#file = file;
    this.#events = events | ALWAYS_POLLED;
    this.#woken(woken);
  }

  #woken(events: number): void {
    if (this.#pending || !(events & this.#events)) return;
    this.#pending = true;
    this.timeline.soon(this);
  }
}

/** Calls back from the timeline, never from inside the stack, each time a file is woken and is ready. */
export function watchFiles<Self, File extends OpenFile>(
  timeline: Timeline,
  interests: readonly Interest<File>[],
  onReady: OnReady<Self, File>,
  self: Self,
): Cancel {
  const watch = new Watch(timeline, interests, onReady, self);
  return () => watch.stop();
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
  const unwatch = watchFiles(clock.timeline, interests, finish, undefined);
  const alarm = deadline && new Alarm(clock, finish);
  const cancel = (): void => {
    unwatch();
    alarm?.dispose();
  };
  if (deadline) alarm?.set(deadline.clock, deadline.atNs);
  return cancel;
}
