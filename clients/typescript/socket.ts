import type { OptionName, OptionValue } from '../../src/host/api.js';
import type { ParamsOf } from '../../src/server/calls/index.js';
import type { WireOption } from '../../src/server/calls/options.js';
import type { Wire } from '../../src/server/schema.js';
import type { Connection } from './connection.js';
import { Inbox, type ReceiveOptions } from './inbox.js';
import { type Address, type Message, readMessage } from './message.js';

interface Timeout {
  /** In emulated time; -1 is no limit. */
  readonly timeoutMs?: number;
}

/** An emulated socket. Calls take effect in the order that they are made, awaited or not. */
export class RemoteSocket {
  readonly #connection: Connection;
  readonly #on: { readonly socket: number };
  readonly #inbox: Inbox;

  constructor(
    connection: Connection,
    /** What the wire methods call it. */
    readonly handle: number,
  ) {
    this.#connection = connection;
    this.#on = { socket: handle };
    this.#inbox = new Inbox(connection, handle);
  }

  /** What the receive queue and the error queue had no room for while `messages` was being iterated. */
  get lost(): Readonly<Inbox['lost']> {
    return this.#inbox.lost;
  }

  async bind(address: Address): Promise<void> {
    await this.#connection.call('socket.bind', { ...address, ...this.#on });
  }

  async connect(address: Address, options?: Timeout): Promise<void> {
    await this.#connection.call('socket.connect', { ...address, ...options, ...this.#on });
  }

  async listen(backlog?: number): Promise<void> {
    await this.#connection.call('socket.listen', { backlog, ...this.#on });
  }

  async accept(options?: Timeout): Promise<RemoteSocket> {
    const { socket } = await this.#connection.call('socket.accept', { ...options, ...this.#on });
    return new RemoteSocket(this.#connection, socket);
  }

  async shutdown(how: ParamsOf<'socket.shutdown'>['how']): Promise<void> {
    await this.#connection.call('socket.shutdown', { how, ...this.#on });
  }

  getsockname(): Promise<Address> {
    return this.#connection.call('socket.getsockname', this.#on);
  }

  getpeername(): Promise<Address> {
    return this.#connection.call('socket.getpeername', this.#on);
  }

  async setopt<Name extends OptionName>(
    name: Name,
    value: WireOption<Name> | OptionValue<Name>,
  ): Promise<void> {
    await this.#connection.call('socket.setopt', { name, value, ...this.#on });
  }

  async getopt<Name extends OptionName>(name: Name): Promise<Wire<OptionValue<Name>>> {
    return (await this.#connection.call('socket.getopt', { name, ...this.#on })).value as Wire<
      OptionValue<Name>
    >;
  }

  /** Text is sent as UTF-8. Returns how many bytes were taken. */
  async send(
    data: Uint8Array | string,
    options?: Omit<ParamsOf<'socket.send'>, 'socket' | 'data'>,
  ): Promise<number> {
    const params = { ...options, data: Buffer.from(data).toString('base64'), ...this.#on };
    return (await this.#connection.call('socket.send', params)).sent;
  }

  /** Fails with `EAGAIN` if nothing has come within `timeoutMs`, which is 0 by default. */
  async recv(options: ReceiveOptions = {}): Promise<Message> {
    return (
      this.#inbox.leftover(options) ??
      readMessage(await this.#connection.call('socket.recv', { ...options, ...this.#on }))
    );
  }

  /**
   * The receive queue and the error queue together, as they fill; a message from the error queue has `error`.
   * It ends at end of file, or when the socket or the client is closed.
   */
  messages({ control }: { readonly control?: boolean } = {}): AsyncGenerator<Message, void> {
    return this.#inbox.iterate(control);
  }

  [Symbol.asyncIterator](): AsyncGenerator<Message, void> {
    return this.messages();
  }

  async close(): Promise<void> {
    await this.#connection.call('socket.close', this.#on);
    this.#inbox.discard();
  }
}
