import type { ParamsOf } from '../../src/server/calls/index.js';
import type { MessageBatch } from '../../src/server/calls/stream.js';
import type { Connection } from './connection.js';
import { PhclabError } from './error.js';
import { type Message, readMessage } from './message.js';

/** How many messages may wait here. Past that they wait in the emulated socket, which can overflow. */
const WINDOW = 1024;
const MSG = { PEEK: 0x2, ERRQUEUE: 0x2000 };

export type ReceiveOptions = Omit<ParamsOf<'socket.recv'>, 'socket'>;

function hasFlag(flags: ReceiveOptions['flags'], name: keyof typeof MSG): boolean {
  if (typeof flags === 'number') return (flags & MSG[name]) !== 0;
  return [flags ?? []].flat().some((given) => `${given}`.trim().toUpperCase().replace(/^MSG_/, '') === name);
}

/** The client's end of `socket.stream`. */
export class Inbox {
  readonly lost = { messages: 0, errors: 0 };
  /** Kept between iterations, so that leaving a loop early loses nothing. */
  readonly #items: (Message | PhclabError | 'end')[] = [];
  #wake: (() => void) | undefined;
  #iterating = false;

  constructor(
    private readonly connection: Connection,
    private readonly socket: number,
  ) {}

  /** A message that a finished iteration left behind, from the queue that this `recv` reads. */
  leftover({ errqueue, flags }: ReceiveOptions): Message | undefined {
    if (this.#iterating) return undefined;
    const errorQueue = errqueue || hasFlag(flags, 'ERRQUEUE');
    const at = this.#items.findIndex(
      (item) => item !== 'end' && 'data' in item && (item.error !== undefined) === errorQueue,
    );
    if (at < 0) return undefined;
    // As on Linux, the error queue cannot be peeked at.
    const peeks = !errorQueue && hasFlag(flags, 'PEEK');
    return (peeks ? this.#items[at] : this.#items.splice(at, 1)[0]) as Message;
  }

  /** For a socket that has closed. An iteration goes on to the `end` that the service has sent. */
  discard(): void {
    if (!this.#iterating) this.#items.length = 0;
  }

  async *iterate(control: boolean | undefined): AsyncGenerator<Message, void> {
    const { connection, socket } = this;
    if (this.#iterating) throw new PhclabError('EBUSY', "the socket's messages are already being iterated");
    this.#iterating = true;
    const unsubscribe = this.#subscribe();
    // A failure of these calls means that the socket or the connection is gone, which is reported otherwise.
    const ignore = (): void => undefined;
    try {
      await connection.call('socket.stream', {
        socket,
        control,
        credit: Math.max(WINDOW - this.#items.length, 0),
      });
      for (let taken = 1; ; taken++) {
        while (this.#items.length === 0) await new Promise<void>((resolve) => (this.#wake = resolve));
        const item = this.#items.shift();
        if (item === undefined || item === 'end') return;
        if (item instanceof PhclabError) throw item;
        if (taken % (WINDOW / 2) === 0)
          connection.call('socket.grant', { socket, credit: WINDOW / 2 }).catch(ignore);
        yield item;
      }
    } finally {
      await connection.call('socket.unstream', { socket }).catch(ignore);
      unsubscribe();
      this.#iterating = false;
    }
  }

  #subscribe(): () => void {
    const { events } = this.connection;
    const onBatch = (batch: MessageBatch): void =>
      void (batch.socket === this.socket && this.#addBatch(batch));
    const onReplaced = (): void => this.#add(new PhclabError('ECANCELED', 'the lab was replaced'));
    // EBADF is the client's own close().
    const onClose = (why: PhclabError): void => this.#add(why.errno === 'EBADF' ? 'end' : why);
    events.on('socket.messages', onBatch).on('lab.replaced', onReplaced).on('close', onClose);
    return () => events.off('socket.messages', onBatch).off('lab.replaced', onReplaced).off('close', onClose);
  }

  #addBatch({ messages, lost = 0, lostErrors = 0, errno, end }: MessageBatch): void {
    this.lost.messages += lost;
    this.lost.errors += lostErrors;
    for (const message of messages) this.#add(readMessage(message));
    if (errno) this.#add(new PhclabError(errno, `${errno}: reading the socket failed`));
    if (end) this.#add('end');
  }

  #add(item: Message | PhclabError | 'end'): void {
    this.#items.push(item);
    this.#wake?.();
  }
}
