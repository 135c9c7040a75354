import { ERRNO, SysError } from '../sim/errno.js';
import type { Cancel } from '../sim/signal.js';
import { type Block, Call, MissingMemory } from './call.js';
import { HANDLERS } from './calls/index.js';
import { greet } from './greeting.js';
import type { Process } from './process.js';
import type { Programs } from './programs.js';
import { encodeItems, item, ProtocolError, RECORD, type Request, RequestReader } from './protocol.js';
import { cString, words } from './structs/basic.js';

/** Time is held for a woken thread over this many calls; longer work takes the time that it takes. */
const HELD_CALLS = 16;

/** The connection under a channel. */
export interface Transport {
  /** `result` comes with the bytes that end a call. */
  send(bytes: Buffer, result?: number): void;
  /** Closes it, after what was sent. */
  end(): void;
}

/** One connection of an attached process, which carries one call at a time. It knows no socket and no pacer. */
export class Channel {
  readonly #reader = new RequestReader();
  #process: Process | undefined;
  #call: Call | undefined;
  #blocked: { block: Block; stop: Cancel } | undefined;
  /** An interrupt came while the call was waiting for memory. */
  #interrupted = false;
  #closed = false;
  #heldCallsLeft = 0;
  #releaseTime: Cancel | undefined;

  constructor(
    private readonly programs: Programs,
    private readonly transport: Transport,
  ) {}

  get process(): Process | undefined {
    return this.#process;
  }

  /** Whether a call has begun and is not answered yet. */
  get busy(): boolean {
    return this.#call !== undefined;
  }

  /** How the call in hand waits, if it does. */
  get block(): Block | undefined {
    return this.#blocked?.block;
  }

  receive(chunk: Buffer): void {
    for (const request of this.parse(chunk)) this.handle(request);
  }

  /** The requests that this chunk completes, for a driver that chooses when each is handled. */
  parse(chunk: Buffer): Request[] {
    try {
      return this.#reader.push(chunk);
    } catch (error) {
      this.#abort(error);
      return [];
    }
  }

  handle(request: Request): void {
    try {
      if (!this.#closed) this.#handle(request);
    } catch (error) {
      this.#abort(error);
    }
  }

  /** Ends the process, which prints the reason. */
  detach(reason: string): void {
    if (this.#closed) return;
    this.transport.send(
      encodeItems([item(RECORD.DETACH, 0, cString(`${reason.replace(/\.$/, '')}.`, 'utf8'))]),
    );
    this.transport.end();
    this.close();
  }

  /** The connection has gone. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#process?.program.surroundings.beforeCall();
    this.#releaseTime?.();
    this.#blocked?.stop();
    this.#process?.release();
  }

  #handle(request: Request): void {
    const process = (this.#process ??= greet(this.programs, request).hold());
    // This may finish a blocked call, and so turn an interrupt into one that came too late.
    process.program.surroundings.beforeCall();
    const call = this.#call;
    if (request.name === 'interrupt') {
      const block = this.#blocked?.block;
      if (call && block) this.#settle(call, () => block.attempt() ?? block.interrupted());
      else this.#interrupted = true;
    } else if (!call) {
      this.#releaseTime?.();
      this.#interrupted = false;
      this.#run((this.#call = new Call(process, request)));
    } else if (request.name === 'memory' && !this.#blocked) {
      call.request.memory.push(...request.memory);
      this.#run(call);
    } else {
      throw new ProtocolError('a call began before the last one ended');
    }
  }

  #run(call: Call): void {
    const handler = HANDLERS[call.request.name];
    if (!handler) throw new ProtocolError(`${call.request.name} is out of place`);
    this.#settle(call, () => {
      const outcome = handler(call);
      if (typeof outcome === 'number') return outcome;
      this.#block(call, outcome);
      return this.#interrupted ? outcome.interrupted() : this.#sendNotices(call);
    });
  }

  #block(call: Call, block: Block): void {
    const { host } = call;
    const unwatch = host.watch(block.interests, () => this.#settle(call, () => block.attempt()));
    const cancelTimeout =
      block.until === undefined
        ? undefined
        : host.wait([], block.until, () => this.#settle(call, () => block.attempt() ?? block.timedOut()));
    block.holds?.hold();
    const stop = (): void => {
      this.#blocked = undefined;
      unwatch();
      cancelTimeout?.();
      block.holds?.release();
      block.ended?.();
    };
    this.#blocked = { block, stop };
  }

  #sendNotices(call: Call): undefined {
    if (call.records.length > 0) this.transport.send(encodeItems(call.records.splice(0)));
  }

  /** Takes the call one step on, and replies if that ends it. */
  #settle(call: Call, step: () => number | undefined): void {
    let result;
    try {
      result = step();
    } catch (error) {
      if (error instanceof MissingMemory && !this.#blocked) {
        call.records.length = 0;
        return this.transport.send(encodeItems([item(RECORD.FETCH, error.address, words(error.length))]));
      }
      if (!(error instanceof SysError)) return this.#abort(error);
      result = -ERRNO[error.errno];
    }
    if (result === undefined) return;
    if (this.#blocked) this.#heldCallsLeft = HELD_CALLS;
    if (this.#heldCallsLeft-- > 0) this.#releaseTime = call.process.program.surroundings.holdTime?.();
    this.#blocked?.stop();
    this.#call = undefined;
    call.records.push(item(RECORD.RESULT, result));
    this.transport.send(encodeItems(call.records), result);
  }

  /** One program's trouble must not end the service. */
  #abort(error: unknown): void {
    const during = this.#call ? `its ${this.#call.request.name} call failed inside the service: ` : '';
    this.detach(during + (error instanceof Error ? error.message : 'it read memory too late'));
  }
}
