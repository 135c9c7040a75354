import { SysError } from '../../sim/errno.js';
import type { UnixSocket } from './unix-socket.js';

const isAbstract = (path: string): boolean => path.startsWith('\0');

/** A host's own names for Unix datagram sockets. Like a socket file, a path outlives its socket. */
export class UnixNames {
  readonly #sockets = new Map<string, UnixSocket>();
  #autobound = 0;

  has(path: string): boolean {
    return this.#sockets.has(path);
  }

  /** The empty path asks for a fresh abstract name. Returns the name taken. */
  claim(path: string, socket: UnixSocket): string {
    while (path === '') {
      const name = `\0${(this.#autobound++).toString(16).padStart(5, '0')}`;
      if (!this.has(name)) path = name;
    }
    if (this.has(path)) throw new SysError('EADDRINUSE', `${path} is in use`);
    this.#sockets.set(path, socket);
    return path;
  }

  find(path: string): UnixSocket {
    const socket = this.#sockets.get(path);
    if (!socket && !isAbstract(path)) throw new SysError('ENOENT', `there is no socket at ${path}`);
    if (!socket || socket.closed) throw new SysError('ECONNREFUSED', `nothing listens at ${path}`);
    return socket;
  }

  unlink(path: string): void {
    if (isAbstract(path) || !this.#sockets.delete(path))
      throw new SysError('ENOENT', `there is no socket at ${path}`);
  }

  closed(path: string): void {
    if (isAbstract(path)) this.#sockets.delete(path);
  }
}
