import type { WebSocket } from 'ws';
import { Signal } from '../../sim/signal.js';

/** With this much unsent, streams stop taking from their sockets. */
const CONGESTED_BYTES = 256 * 1024;
/** With this much unsent, the client's requests are no longer read either. */
const STALLED_BYTES = 16 * 1024 * 1024;
const AS_TEXT = { binary: false };
const LIST_END = Buffer.from(']}}');

/** What goes to one client. A client that does not read costs bounded memory. */
export class Outbox {
  /** Fires when congestion ends. */
  readonly drained = new Signal();
  readonly #batches = new Set<() => void>();
  #wasCongested = false;

  constructor(private readonly socket: WebSocket) {}

  get congested(): boolean {
    return this.socket.bufferedAmount > CONGESTED_BYTES;
  }

  /** Batches go first, so that the reply to `time.advance` follows everything that happened on the way. */
  reply(message: object): void {
    this.#flush();
    this.#send(JSON.stringify(message));
  }

  notify(method: string, params: object): void {
    this.#send(JSON.stringify({ jsonrpc: '2.0', method, params }));
  }

  /** `notify`, with a further param: a list whose items are JSON already. */
  notifyWithList(method: string, params: object, name: string, items: Buffer): void {
    const empty = JSON.stringify({ jsonrpc: '2.0', method, params: { ...params, [name]: [] } });
    this.#send(Buffer.concat([Buffer.from(empty.slice(0, -LIST_END.length)), items, LIST_END]));
  }

  /** Calls `send` once, when the work in hand is done. */
  batch(send: () => void): void {
    if (this.#batches.size === 0) setImmediate(() => this.#flush());
    this.#batches.add(send);
  }

  #flush(): void {
    for (const send of this.#batches) send();
    this.#batches.clear();
  }

  #send(json: string | Buffer): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    this.socket.send(json, AS_TEXT, this.#written);
    this.#wasCongested ||= this.congested;
    if (this.socket.bufferedAmount > STALLED_BYTES) this.socket.pause();
  }

  readonly #written = (): void => {
    if (!this.#wasCongested || this.congested) return;
    this.#wasCongested = false;
    this.socket.resume();
    this.drained.emit();
  };
}
