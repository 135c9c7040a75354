import { SysError } from '../sim/errno.js';
import { Signal } from '../sim/signal.js';

export const POLL = {
  IN: 0x1,
  PRI: 0x2,
  OUT: 0x4,
  ERR: 0x8,
  HUP: 0x10,
  NVAL: 0x20,
  RDNORM: 0x40,
  RDBAND: 0x80,
  WRNORM: 0x100,
  WRBAND: 0x200,
  RDHUP: 0x2000,
} as const;
export const READABLE = POLL.IN | POLL.RDNORM;
export const WRITABLE = POLL.OUT | POLL.WRNORM;
/** `poll` reports these whether or not they were asked for. */
export const ALWAYS_POLLED = POLL.ERR | POLL.HUP | POLL.NVAL;

/** Who makes a call. */
export interface Caller {
  /** Names the program in findings. */
  readonly name: string;
  /** Whether it holds the capabilities of root on its host. */
  readonly privileged: boolean;
  /** Its label for IPsec; by default its host's. */
  readonly securityContext?: string;
}

export function requirePrivilege(caller: Caller, what: string): void {
  if (!caller.privileged) throw new SysError('EPERM', `${what} needs a privileged program`);
}

/** An open file description: a socket, a PHC, a timer. No call on it blocks; see `Host.wait`. */
export abstract class OpenFile {
  /** Fires with the `POLL` bits that may have come true. It fires inside the stack, so only take note. */
  readonly woken = new Signal<number>();
  #closed = false;

  get closed(): boolean {
    return this.#closed;
  }

  /** The `POLL` bits that hold now. */
  poll(): number {
    return this.#closed ? POLL.NVAL : this.readiness();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.release();
    this.woken.emit(POLL.NVAL);
  }

  protected checkOpen(): void {
    if (this.#closed) throw new SysError('EBADF', 'the file is closed');
  }

  protected abstract readiness(): number;
  protected abstract release(): void;
}
