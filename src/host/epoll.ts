import { SysError } from '../sim/errno.js';
import type { Cancel } from '../sim/signal.js';
import { OpenFile, POLL, READABLE } from './file.js';
import { readyEvents } from './wait.js';

export const EPOLL = { ONESHOT: 1 << 30, ET: 1 << 31 } as const;

export interface EpollEvent {
  /** `POLL` bits, and on the way in `EPOLL` bits too. */
  readonly events: number;
  readonly data: bigint;
}

interface Item {
  readonly file: OpenFile;
  events: number;
  data: bigint;
  /** False once a one-shot item has fired. */
  armed: boolean;
  readonly unsubscribe: Cancel;
}

/** An epoll instance. As on Linux, an entry is named by its file and a descriptor number together. */
export class Epoll extends OpenFile {
  readonly #items = new Map<OpenFile, Map<number, Item>>();
  /** Items that were woken and may be ready, oldest first. */
  readonly #candidates = new Set<Item>();

  add(file: OpenFile, fd: number, event: EpollEvent): void {
    this.checkOpen();
    if (file.closed) throw new SysError('EBADF', 'the file is closed');
    if (file === this) throw new SysError('EINVAL', 'an epoll instance cannot watch itself');
    if (file instanceof Epoll && file.#reaches(this))
      throw new SysError('ELOOP', 'epoll instances cannot watch each other');
    const items = this.#items.get(file) ?? new Map<number, Item>();
    if (items.has(fd)) throw new SysError('EEXIST', 'the descriptor is already watched');
    const unsubscribe = file.woken.on((woken) => {
      if (file.closed) this.delete(file, fd);
      else if (woken & (item.events | POLL.ERR | POLL.HUP)) this.#wake(item);
    });
    const item = { file, ...event, armed: true, unsubscribe };
    this.#items.set(file, items.set(fd, item));
    if (readyEvents(item)) this.#wake(item);
  }

  modify(file: OpenFile, fd: number, event: EpollEvent): void {
    const item = Object.assign(this.#item(file, fd), event, { armed: true });
    if (readyEvents(item)) this.#wake(item);
  }

  delete(file: OpenFile, fd: number): void {
    const item = this.#item(file, fd);
    item.unsubscribe();
    this.#candidates.delete(item);
    const items = this.#items.get(file);
    items?.delete(fd);
    if (items?.size === 0) this.#items.delete(file);
  }

  /** `epoll_wait` with no timeout. */
  collect(maxEvents: number): EpollEvent[] {
    this.checkOpen();
    if (maxEvents <= 0) throw new SysError('EINVAL', 'maxevents must be positive');
    const ready: EpollEvent[] = [];
    for (const item of [...this.#candidates]) {
      if (ready.length === maxEvents) break;
      this.#candidates.delete(item);
      const events = readyEvents(item);
      if (events === 0) continue;
      ready.push({ events, data: item.data });
      if (item.events & EPOLL.ONESHOT) item.armed = false;
      else if (!(item.events & EPOLL.ET)) this.#candidates.add(item);
    }
    return ready;
  }

  protected readiness(): number {
    return [...this.#candidates].some(readyEvents) ? READABLE : 0;
  }

  protected release(): void {
    for (const items of this.#items.values()) for (const item of items.values()) item.unsubscribe();
  }

  #item(file: OpenFile, fd: number): Item {
    this.checkOpen();
    const item = this.#items.get(file)?.get(fd);
    if (!item) throw new SysError('ENOENT', 'the descriptor is not watched');
    return item;
  }

  #wake(item: Item): void {
    if (!item.armed) return;
    this.#candidates.add(item);
    this.woken.emit(READABLE);
  }

  #reaches(target: Epoll): boolean {
    return [...this.#items.keys()].some(
      (file) => file === target || (file instanceof Epoll && file.#reaches(target)),
    );
  }
}
