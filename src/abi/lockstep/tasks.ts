import { closeSync, existsSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';
import { InputError } from '../../sim/input-error.js';

const STATUS =
  /^Name:\t(.*)\n[^]*?^State:\t(.)[^]*?^NSpid:.*\t(\d+)\n[^]*?^voluntary_ctxt_switches:\t(\d+)\nnonvoluntary_ctxt_switches:\t(\d+)/m;
/** The keeper has two processes, and the programs are children of the second. */
const PROGRAM_DEPTH = 2;
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** A real thread. */
export interface Task {
  /** As this process sees it. */
  readonly id: number;
  readonly folder: string;
  /** It has no parent but the keeper, no child and no sibling thread, so nothing wakes it unannounced. */
  readonly lone: boolean;
  readonly threaded: boolean;
}

interface Status {
  readonly name: string;
  readonly state: string;
  /** Its id as its own process sees it. */
  readonly thread: number;
  /** How often it has left a CPU. */
  readonly switches: number;
}

function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ESRCH') return undefined;
    throw error;
  }
}

function readStart(path: string): string {
  const fd = openSync(path, 'r');
  try {
    return scratch.toString('latin1', 0, readSync(fd, scratch));
  } finally {
    closeSync(fd);
  }
}

function readStatus({ folder }: Task): Status | undefined {
  const match = unlessGone(() => STATUS.exec(readStart(`${folder}/status`)));
  if (!match) return undefined;
  const [, name = '', state = '', thread, voluntary, forced] = match;
  return { name, state, thread: Number(thread), switches: Number(voluntary) + Number(forced) };
}

/** A thread shows as asleep from just before it is, and can lose its CPU in between. This file knows better. */
function isRunnable({ folder }: Task): boolean {
  try {
    return readStart(`${folder}/syscall`).startsWith('running');
  } catch {
    // Reading it takes the right to trace the thread.
    return false;
  }
}

/** One that waits for a disk will run again by itself, and one that is dying has yet to tell its parent. */
const isActive = ({ state }: Status): boolean => state === 'R' || state === 'D' || state === 'X';

function listTasks(pid: string, depth: number): Task[] {
  const ids = unlessGone(() => readdirSync(`/proc/${pid}/task`)) ?? [];
  const children = ids.flatMap(
    (id) => unlessGone(() => readFileSync(`/proc/${pid}/task/${id}/children`, 'utf8').match(/\d+/g)) ?? [],
  );
  const threaded = ids.length > 1;
  const lone = depth === PROGRAM_DEPTH && !threaded && children.length === 0;
  return [
    ...ids.map((id) => ({ id: Number(id), folder: `/proc/${pid}/task/${id}`, lone, threaded })),
    ...children.flatMap((child) => listTasks(child, depth + 1)),
  ];
}

export function checkProcSupport(): void {
  if (!existsSync('/proc/thread-self/children'))
    throw new InputError(
      'programs cannot run in virtual time here: it needs a kernel with CONFIG_PROC_CHILDREN.',
    );
}

/**
 * The real threads of a run. One can block where the library does not see it, on a pipe, a lock or a child,
 * and be woken by another; only the kernel knows when they are all asleep.
 */
export class Tasks {
  /** By the id that its own process sees. */
  #known = new Map<number, Task>();
  /** All but the keeper's, and the lone ones that only the service can wake. */
  #watched: Task[] = [];
  #stirred = true;

  /** `parked` lists the threads that wait for the service and nothing else. */
  constructor(
    private readonly keeperPid: number,
    private readonly parked: () => number[],
  ) {}

  /** Whether `allAsleep` is known without a look. */
  get calm(): boolean {
    return !this.#stirred && this.#watched.length === 0;
  }

  get all(): Task[] {
    return listTasks(String(this.keeperPid), 0);
  }

  find(thread: number): Task | undefined {
    return this.#known.get(thread);
  }

  /** Threads may have come, gone or been signalled. */
  stir(): void {
    this.#stirred = true;
  }

  park(thread: number): void {
    const task = this.#known.get(thread);
    const at = task?.lone ? this.#watched.indexOf(task) : -1;
    if (at < 0) return;
    this.#watched[at] = this.#watched.at(-1) as Task;
    this.#watched.pop();
  }

  unpark(thread: number): void {
    const task = this.#known.get(thread);
    if (!task) this.stir();
    else if (!this.#watched.includes(task)) this.#watched.push(task);
  }

  /** One thread can wake another that was just looked at, so it takes two looks with nothing run in between. */
  allAsleep(): boolean {
    const first = this.#look();
    if (!first || first.some(([task, { state }]) => state === 'S' && isRunnable(task))) return false;
    const second = this.#look();
    if (!second || second.length !== first.length) return false;
    for (const [at, [task, status]] of second.entries()) {
      const [earlierTask, earlier] = first[at] as [Task, Status];
      if (task.id !== earlierTask.id || status.switches !== earlier.switches) return false;
    }
    if (this.#stirred) this.#remember(second);
    return true;
  }

  /** The names of those that are running. */
  active(): string[] {
    const statuses = this.all.flatMap((task) => readStatus(task) ?? []);
    return [...new Set(statuses.filter(isActive).map(({ name }) => name))];
  }

  /** Undefined unless each is asleep. */
  #look(): [Task, Status][] | undefined {
    const seen: [Task, Status][] = [];
    const whole = this.#stirred;
    for (const task of whole ? this.all : this.#watched) {
      const status = readStatus(task);
      // An end is news to its parent, which may be the keeper.
      if (!status || (status.state === 'Z' && !whole)) return void this.stir();
      if (isActive(status)) return undefined;
      seen.push([task, status]);
    }
    return seen;
  }

  #remember(seen: [Task, Status][]): void {
    const living = seen.slice(PROGRAM_DEPTH).filter(([, { state }]) => state !== 'Z');
    this.#known = new Map(living.map(([task, { thread }]) => [thread, task]));
    this.#watched = living.map(([task]) => task);
    for (const thread of this.parked()) this.park(thread);
    this.#stirred = false;
  }
}
