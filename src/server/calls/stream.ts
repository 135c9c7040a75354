import Type from 'typebox';
import { MSG, POLL, type Socket } from '../../host/api.js';
import { type Errno, SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import { Fields } from '../../sim/validate.js';
import { FILE_CLOSED, type Opened, type Session } from '../rpc/session.js';
import { Count, Handle } from '../schema.js';
import { action } from './call.js';
import { MessagesJson } from './message-json.js';
import { type WireMessage, WithControl } from './message.js';
import { OnSocket, socketOf } from './socket.js';

/** The params of a `socket.messages` notification. */
export interface MessageBatch {
  readonly socket: number;
  readonly messages: readonly WireMessage[];
  /** How many the receive queue and the error queue had no room for since the last notification. */
  readonly lost?: number;
  readonly lostErrors?: number;
  /** The read after these messages failed, as it does once after an ICMP error or a reset. */
  readonly errno?: Errno;
  /** End of file, or the socket was closed. This also ends the stream. */
  readonly end?: true;
}

const BATCH_BYTES = 64 * 1024;

const SK_MEMINFO_DROPS = 8;

/** Moves a socket's messages to the client for as long as it keeps up; then they stay in the socket. */
class Stream {
  readonly #socket: Socket;
  readonly #cancels: Cancel[];
  readonly #messages: MessagesJson;
  #told: readonly [number, number];
  /** Whether messages were left in the socket for want of room or credit. */
  #held = false;

  constructor(
    private readonly session: Session,
    private readonly handle: number,
    { host, file }: Opened<Socket>,
    withControl: boolean,
    private credit: number,
  ) {
    this.#socket = file;
    this.#messages = new MessagesJson(withControl);
    this.#told = this.#drops();
    this.#cancels = [
      host.watch([{ file, events: POLL.IN }], () => this.#drain()),
      session.outbox.drained.on(() => this.grant(0)),
    ];
  }

  grant(messages: number): void {
    this.credit += messages;
    if (this.#held) this.#drain();
  }

  stop(why: SysError): void {
    this.#send(why === FILE_CLOSED ? { end: true } : undefined);
    for (const cancel of this.#cancels) cancel();
    streams.delete(this.#socket);
  }

  #drain(): void {
    const { outbox } = this.session;
    let failed: Errno | undefined;
    this.#held = false;
    for (let ready; (ready = this.#socket.poll() & (POLL.IN | POLL.ERR));) {
      this.#held = this.credit <= 0 || outbox.congested;
      if (this.#held) return;
      const outcome = this.#read(ready);
      if (outcome === 'end') {
        this.#send({ end: true });
        return this.session.stopTask(this.#socket);
      }
      // A pending error fails one read. One that fails the next too will not pass by reading on.
      if (outcome === 'EAGAIN' || (outcome && outcome === failed)) return;
      if (outcome) this.#send({ errno: outcome });
      else if (this.#messages.length >= BATCH_BYTES) this.#send();
      else outbox.batch(this.#flush);
      failed = outcome;
    }
  }

  #read(ready: number): Errno | 'end' | undefined {
    const outcome = ready & POLL.ERR ? this.#take(MSG.ERRQUEUE) : 'EAGAIN';
    return outcome === 'EAGAIN' ? this.#take(0) : outcome;
  }

  #take(flags: number): Errno | 'end' | undefined {
    try {
      const message = this.#socket.recvmsg({ flags });
      if (flags === 0 && message.length === 0 && this.#socket.type === 'stream') return 'end';
      this.#messages.add(message);
      this.credit--;
      return undefined;
    } catch (error) {
      if (error instanceof SysError) return error.errno;
      throw error;
    }
  }

  #drops(): [number, number] {
    return [this.#socket.getsockopt('SO_MEMINFO')[SK_MEMINFO_DROPS] ?? 0, this.#socket.errorQueueDrops];
  }

  readonly #flush = (): void => this.#send();

  #send(ending?: Pick<MessageBatch, 'errno' | 'end'>): void {
    if (this.#messages.length === 0 && !ending) return;
    const drops = this.#drops();
    const batch: Omit<MessageBatch, 'messages'> = {
      socket: this.handle,
      lost: drops[0] - this.#told[0] || undefined,
      lostErrors: drops[1] - this.#told[1] || undefined,
      ...ending,
    };
    this.#told = drops;
    this.session.outbox.notifyWithList('socket.messages', batch, 'messages', this.#messages.take());
  }
}

const streams = new WeakMap<Socket, Stream>();

export const STREAM_CALLS = {
  'socket.stream': action({
    summary: 'Get the receive queue and the error queue as socket.messages notifications',
    params: Fields({ socket: Handle, control: WithControl, credit: Type.Optional(Count) }),
    call: ({ socket, control = false, credit = Infinity }, session) => {
      const opened = socketOf(session, socket);
      session.startTask(opened.file, opened.host, () => {
        const stream = new Stream(session, socket, opened, control, credit);
        streams.set(opened.file, stream);
        return (why) => stream.stop(why);
      });
    },
  }),

  'socket.grant': action({
    summary: 'Let a stream that was started with credit send this many more messages',
    params: Fields({ socket: Handle, credit: Count }),
    call: ({ socket, credit }, session) => {
      const stream = streams.get(socketOf(session, socket).file);
      if (!stream) throw new SysError('EINVAL', `socket ${socket} is not being streamed`);
      stream.grant(credit);
    },
  }),

  'socket.unstream': action({
    summary: 'End socket.stream',
    params: OnSocket,
    call: ({ socket }, session) => session.stopTask(socketOf(session, socket).file),
  }),
};
