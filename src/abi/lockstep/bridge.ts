import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import { ERRNO } from '../../sim/errno.js';
import { InputError } from '../../sim/input-error.js';
import { cString, longs, shorts } from '../structs/basic.js';

type SystemCall = (...args: (number | ArrayBufferView)[]) => number;

// prettier-ignore
/** clients/preload/lockstep/bridge.c. Each gives the system call's result, or a negated errno. */
export type Bridge = Record<
  | 'socket' | 'bind' | 'listen' | 'accept4' | 'setsockopt' | 'sendto'
  | 'readAt' | 'close' | 'ppoll' | 'getcpu' | 'sched_getaffinity' | 'sched_setaffinity',
  SystemCall
> & { map(fd: number, size: number): ArrayBuffer | undefined };

const AF_UNIX = 1;
const SOCK = { STREAM: 1, NONBLOCK: 0o4000, CLOEXEC: 0o200_0000 } as const;
const SOL_SOCKET = 1;
const SO = { RCVTIMEO: 20, SNDTIMEO: 21 } as const;
const MSG_NOSIGNAL = 0x4000;
const POLLIN = 1;
const BACKLOG = 4096;
/** The kernel rounds it up to a tick. */
const READ_TIMEOUT_US = 1000;
/** Only a stopped process leaves a reply unread. */
const WRITE_TIMEOUT_S = 10;
const SLAB_SIZE = 64 * 1024;
const SMALLEST_READ = 4096;
/** What is read stays in place, in the part before `used`. */
let slab = { bytes: Buffer.allocUnsafeSlow(SLAB_SIZE), used: 0 };

export function loadBridge(path: string): Bridge {
  try {
    return createRequire(import.meta.url)(path) as Bridge;
  } catch (error) {
    throw new InputError(
      `cannot load ${path} (${(error as Error).message}); set XDG_CACHE_HOME to a folder that allows programs.`,
    );
  }
}

function checked(result: number, what: string): number {
  if (result < 0) throw new Error(`cannot ${what}: ${getSystemErrorName(result)}`);
  return result;
}

/** A Unix stream socket outside Node's event loop, where a round trip would take much longer. */
export class BlockingSocket {
  #fd: number;

  private constructor(
    private readonly bridge: Bridge,
    fd: number,
  ) {
    this.#fd = fd;
  }

  static listen(bridge: Bridge, path: string): BlockingSocket {
    const fd = checked(bridge.socket(AF_UNIX, SOCK.STREAM | SOCK.NONBLOCK | SOCK.CLOEXEC), 'open a socket');
    const address = Buffer.concat([shorts(AF_UNIX), cString(path, 'utf8')]);
    checked(bridge.bind(fd, address, address.length) || bridge.listen(fd, BACKLOG), `listen on ${path}`);
    return new BlockingSocket(bridge, fd);
  }

  /** Those that can be read, once any can or the time is up. */
  static readable(bridge: Bridge, sockets: readonly BlockingSocket[], waitUs: number): BlockingSocket[] {
    const entries = new Int32Array(2 * sockets.length);
    for (const [at, socket] of sockets.entries()) {
      entries[2 * at] = socket.#fd;
      entries[2 * at + 1] = POLLIN;
    }
    bridge.ppoll(entries, sockets.length, longs(0, waitUs * 1000));
    return sockets.filter((_, at) => entries[2 * at + 1] !== POLLIN);
  }

  accept(): BlockingSocket | undefined {
    const fd = this.bridge.accept4(this.#fd, 0, 0, SOCK.CLOEXEC);
    if (fd === -ERRNO.EAGAIN) return undefined;
    checked(fd, "accept a program's connection");
    this.bridge.setsockopt(fd, SOL_SOCKET, SO.RCVTIMEO, longs(0, READ_TIMEOUT_US), 16);
    this.bridge.setsockopt(fd, SOL_SOCKET, SO.SNDTIMEO, longs(WRITE_TIMEOUT_S, 0), 16);
    return new BlockingSocket(this.bridge, fd);
  }

  /** Waits some milliseconds at most. */
  read(): Buffer | 'nothing' | 'end' {
    if (SLAB_SIZE - slab.used < SMALLEST_READ) slab = { bytes: Buffer.allocUnsafeSlow(SLAB_SIZE), used: 0 };
    const length = this.bridge.readAt(this.#fd, slab.bytes, SLAB_SIZE - slab.used, slab.used);
    if (length <= 0) return length === -ERRNO.EAGAIN || length === -ERRNO.EINTR ? 'nothing' : 'end';
    return slab.bytes.subarray(slab.used, (slab.used += length));
  }

  /** A peer that has gone shows at the next read. */
  write(bytes: Buffer): void {
    for (;;) {
      const sent = this.bridge.sendto(this.#fd, bytes, bytes.length, MSG_NOSIGNAL);
      if (sent === bytes.length || (sent < 0 && sent !== -ERRNO.EINTR)) return;
      bytes = bytes.subarray(Math.max(sent, 0));
    }
  }

  close(): void {
    if (this.#fd >= 0) this.bridge.close(this.#fd);
    this.#fd = -1;
  }
}
