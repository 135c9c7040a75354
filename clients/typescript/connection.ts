import { EventEmitter } from 'node:events';
import WebSocket from 'ws';
import type { FrameBatch } from '../../src/server/calls/capture.js';
import type { MethodName, ParamsOf, ResultOf } from '../../src/server/calls/index.js';
import type { MessageBatch } from '../../src/server/calls/stream.js';
import type { Failure } from '../../src/server/rpc/json-rpc.js';
import type { Wire } from '../../src/server/schema.js';
import type { XfrmEvent } from '../../src/xfrm/types.js';
import { PhclabError } from './error.js';

/** The service's notifications, and `close` when the connection has ended. */
export interface Events {
  'socket.messages': [MessageBatch];
  'capture.frames': [FrameBatch];
  'nic.changed': [ResultOf<'nic.get'> & { nic: string }];
  'ipsec.event': [{ host: string; event: Wire<XfrmEvent>; lost: number }];
  'lab.replaced': [];
  close: [PhclabError];
}

type Frame = { id: number; result?: unknown; error?: Failure } | { method: string; params: unknown };
type Arguments<Name extends MethodName> =
  Record<never, never> extends ParamsOf<Name> ? [params?: ParamsOf<Name>] : [params: ParamsOf<Name>];

export function openWebSocket(url: string, token: string | undefined): Promise<WebSocket> {
  if (!/^(http|ws)s?:/i.test(url) || !URL.canParse(url))
    return Promise.reject(new PhclabError('EINVAL', `"${url}" is not a URL such as http://127.0.0.1:1588`));
  const address = new URL(url);
  address.protocol = address.protocol.replace('http', 'ws');
  if (address.pathname === '/') address.pathname = '/v1/ws';
  const socket = new WebSocket(address, { headers: token ? { authorization: `Bearer ${token}` } : {} });
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(socket));
    socket.on('unexpected-response', (_request, { statusCode }) => {
      const hint = statusCode === 401 ? 'give the right token' : 'check the URL';
      reject(
        new PhclabError('EACCES', `${address.host} refused the connection (HTTP ${statusCode}); ${hint}`),
      );
      socket.terminate();
    });
    // Once it is open, an error is followed by `close`, which fails the calls.
    socket.on('error', ({ message }) =>
      reject(
        new PhclabError(
          'ECONNREFUSED',
          `phclab is not answering at ${address.host} (${message}); start phclab serve`,
        ),
      ),
    );
  });
}

/** JSON-RPC over one WebSocket. */
export class Connection {
  readonly events = new EventEmitter<Events>().setMaxListeners(0);
  readonly #socket: WebSocket;
  readonly #pending = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  #lastId = 0;
  #ended: PhclabError | undefined;

  constructor(socket: WebSocket) {
    this.#socket = socket;
    socket.on('message', (data: Buffer) => this.#receive(JSON.parse(data.toString()) as Frame));
    socket.on('close', (_code, reason) =>
      this.#end(
        new PhclabError(
          'ECONNRESET',
          `the connection to phclab ended: ${reason.toString() || 'it was lost'}`,
        ),
      ),
    );
  }

  /** Any method, as it is on the wire: times are decimal strings and bytes are base64. */
  call<Name extends MethodName>(method: Name, ...[params]: Arguments<Name>): Promise<ResultOf<Name>> {
    return new Promise((resolve, reject) => {
      if (this.#ended) throw this.#ended;
      const id = ++this.#lastId;
      this.#socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }, decimalBigints));
      this.#pending.set(id, { resolve, reject });
    });
  }

  /** The service then closes every file that this client opened. */
  async close(): Promise<void> {
    if (this.#socket.readyState === WebSocket.CLOSED) return;
    this.#end(new PhclabError('EBADF', 'the client is closed'));
    await new Promise((resolve) => this.#socket.once('close', resolve).close());
  }

  #receive(frame: Frame): void {
    if ('method' in frame) return void (this.events as EventEmitter).emit(frame.method, frame.params);
    const { id, result, error } = frame;
    const call = this.#pending.get(id);
    this.#pending.delete(id);
    if (error) call?.reject(new PhclabError(error.data.errno, error.message, error.data.field));
    else call?.resolve(result);
  }

  #end(why: PhclabError): void {
    if (this.#ended) return;
    this.#ended = why;
    for (const call of this.#pending.values()) call.reject(why);
    this.#pending.clear();
    this.events.emit('close', why);
  }
}

const decimalBigints = (_key: string, value: unknown): unknown =>
  typeof value === 'bigint' ? `${value}` : value;
