import type { TcpSocket } from './tcp-socket.js';

/** `net.core.somaxconn`. */
const LARGEST_BACKLOG = 4096;

/** A listener's connections that nobody has accepted yet. */
export class Backlog {
  readonly #opening = new Set<TcpSocket>();
  readonly #ready: TcpSocket[] = [];
  #limit = 0;

  get hasReady(): boolean {
    return this.#ready.length > 0;
  }

  /** Linux takes one more than it was asked to. */
  get full(): boolean {
    return this.#ready.length > this.#limit || this.#opening.size >= LARGEST_BACKLOG;
  }

  setLimit(backlog: number): void {
    this.#limit = Math.min(backlog >>> 0, LARGEST_BACKLOG);
  }

  opening(child: TcpSocket): void {
    this.#opening.add(child);
  }

  established(child: TcpSocket): void {
    if (this.#opening.delete(child)) this.#ready.push(child);
  }

  /** A child that never finished its handshake is nobody's. */
  failed(child: TcpSocket): void {
    if (this.#opening.delete(child)) child.close();
  }

  take(): TcpSocket | undefined {
    return this.#ready.shift();
  }

  abortAll(): void {
    const children = [...this.#opening, ...this.#ready.splice(0)];
    this.#opening.clear();
    for (const child of children) {
      child.settings.linger = [1, 0];
      child.close();
    }
  }
}
