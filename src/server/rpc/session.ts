import type { Caller, Host, OpenFile } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { inField } from '../../sim/input-error.js';
import type { Cancel } from '../../sim/signal.js';
import type { Service } from '../service.js';
import type { Outbox } from './outbox.js';

const MAX_FILES = 4096;
const MAX_TASKS = 16_384;

export interface Opened<File extends OpenFile = OpenFile> {
  readonly file: File;
  readonly host: Host;
}

/** Something that outlasts the call that began it: a wait, a stream or a subscription. */
interface Task {
  /** Undefined for one that watches the whole lab. */
  readonly host: Host | undefined;
  readonly stop: (why: SysError) => void;
}

/** One connection, which is a program on each host that it uses. */
export class Session {
  readonly #hosts = new Map<string, Host>();
  readonly #files = new Map<number, Opened>();
  readonly #tasks = new Map<unknown, Task>();
  readonly #unsubscribe: Cancel;
  #caller: Caller;
  /** Handles are never used twice, so a stale one cannot reach another file. */
  #lastHandle = 0;

  constructor(
    readonly service: Service,
    readonly outbox: Outbox,
    name: string,
  ) {
    this.#caller = { name, privileged: true };
    this.#unsubscribe = service.replaced.on(() => {
      this.#exitAll('the lab was replaced');
      outbox.notify('lab.replaced', {});
    });
  }

  identify(change: Partial<Caller>): void {
    if (this.#hosts.size > 0) throw new SysError('EBUSY', 'this connection has already used a host');
    this.#caller = { ...this.#caller, ...change };
  }

  /** `field` is the param that the name came from. */
  host(name: string, field = 'host'): Host {
    let host = this.#hosts.get(name);
    if (!host)
      this.#hosts.set(name, (host = inField([field], () => this.service.lab.attach(name, this.#caller))));
    return host;
  }

  /** Returns the new file's handle. */
  open(host: Host, open: () => OpenFile): number {
    if (this.#files.size >= MAX_FILES)
      throw new SysError('EMFILE', `a connection can have ${MAX_FILES} open files`);
    const file = open();
    this.#files.set(++this.#lastHandle, { file, host });
    return this.#lastHandle;
  }

  opened(handle: number): Opened {
    const opened = this.#files.get(handle);
    if (!opened) throw new SysError('EBADF', `this connection has no open file ${handle}`);
    return opened;
  }

  /** `what` names the kind in the error, as in "a timer". */
  openedAs<File extends OpenFile>(
    handle: number,
    kind: new (...args: never[]) => File,
    what: string,
  ): Opened<File> {
    const { host, file } = this.opened(handle);
    if (!(file instanceof kind)) throw new SysError('EINVAL', `file ${handle} is not ${what}`);
    return { host, file };
  }

  closeFile(handle: number): void {
    const { file } = this.opened(handle);
    this.stopTask(file, FILE_CLOSED);
    this.#files.delete(handle);
    file.close();
  }

  /**
   * Keeps what `start` began until `stopTask`, or until the program leaves the host. It takes the place of an
   * earlier task with the same key; one whose key is a file ends when that is closed.
   */
  startTask(key: unknown, host: Task['host'], start: () => Task['stop']): void {
    this.stopTask(key);
    if (this.#tasks.size >= MAX_TASKS)
      throw new SysError('ENOBUFS', `a connection can have ${MAX_TASKS} waiting calls and streams`);
    this.#tasks.set(key, { host, stop: start() });
  }

  stopTask(key: unknown, why = STOPPED): void {
    const task = this.#tasks.get(key);
    this.#tasks.delete(key);
    task?.stop(why);
  }

  /** Closes everything that this connection has on the host. */
  exit(host: Host): void {
    for (const opened of this.#files.values())
      if (opened.host === host) this.stopTask(opened.file, FILE_CLOSED);
    this.#leave((other) => other === host, 'the program left the host');
  }

  close(): void {
    this.#unsubscribe();
    this.#exitAll('the connection closed');
  }

  #exitAll(reason: string): void {
    this.#leave(() => true, reason);
  }

  #leave(leaves: (host: Task['host']) => boolean, reason: string): void {
    const why = new SysError('ECANCELED', reason);
    for (const [key, { host }] of this.#tasks) if (leaves(host)) this.stopTask(key, why);
    for (const [handle, { host }] of this.#files) if (leaves(host)) this.#files.delete(handle);
    for (const host of [...this.#hosts.values()].filter(leaves)) {
      this.#hosts.delete(host.name);
      host.exit();
    }
  }
}

const STOPPED = new SysError('ECANCELED', 'the call was stopped');
/** Why a task whose key is a file ends, when the client's own call has closed that file. */
export const FILE_CLOSED = new SysError('EBADF', 'the file was closed');
