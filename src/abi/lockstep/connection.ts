import { Channel } from '../channel.js';
import type { Programs } from '../programs.js';
import type { Request } from '../protocol.js';
import type { BlockingSocket } from './bridge.js';

/** A channel whose requests and answers both wait for their thread's turn. */
export class Connection {
  readonly channel: Channel;
  /** The call that was begun last. */
  call: Request | undefined;
  /** What goes out at its next turn. `result` is absent from a request for memory. */
  answer: { readonly bytes: Buffer; readonly result?: number } | undefined;
  hungUp = false;
  readonly #inbox: Request[] = [];

  constructor(
    readonly socket: BlockingSocket,
    programs: Programs,
    onAnswer: (connection: Connection) => void,
  ) {
    this.channel = new Channel(programs, {
      send: (bytes, result) => {
        // A notice to a call that stays blocked lets none of the program's own code run.
        if (this.channel.block) return socket.write(bytes);
        this.answer = { bytes, result };
        onAnswer(this);
      },
      end: () => undefined,
    });
  }

  /** The next request that is worth a turn. */
  get next(): Request | undefined {
    // Whether an interrupt crosses its answer depends on real timing, so one that did must leave no trace.
    while (this.#inbox[0]?.name === 'interrupt' && !this.channel.busy) this.#inbox.shift();
    return this.#inbox[0];
  }

  get thread(): number {
    return (this.next ?? this.call)?.thread ?? 0;
  }

  /** Whether its thread waits for the service and for nothing else. */
  get parked(): boolean {
    return this.call?.watchesReal === false && (this.answer !== undefined || this.channel.busy);
  }

  /** Returns false if nothing came for some milliseconds. */
  receive(): boolean {
    const bytes = this.socket.read();
    if (bytes === 'nothing') return false;
    if (bytes === 'end') return (this.hungUp = true);
    for (const request of this.channel.parse(bytes)) {
      // Whether a thread finds a free connection or opens one depends on real timing, so a join takes no turn.
      if (request.name === 'join') this.#join(request);
      else this.#inbox.push(request);
    }
    return true;
  }

  handleNext(): void {
    const request = this.#inbox.shift();
    if (!request) return;
    if (!this.channel.busy) this.call = request;
    this.channel.handle(request);
  }

  sendAnswer(): void {
    if (this.answer) this.socket.write(this.answer.bytes);
    this.answer = undefined;
  }

  close(): void {
    this.channel.close();
    this.socket.close();
  }

  #join(request: Request): void {
    this.channel.handle(request);
    this.sendAnswer();
  }
}
