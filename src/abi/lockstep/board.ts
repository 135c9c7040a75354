import { closeSync, fchmodSync, ftruncateSync, openSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Datagram, DatagramSocket } from '../../host/socket/datagram-socket.js';
import { TimerFd } from '../../host/timerfd.js';
import { DOOR_MODE } from '../private-folder.js';
import type { Process } from '../process.js';
import { emitControl } from '../structs/control.js';
import { senderSockaddr } from '../structs/sockaddr.js';
import { readTimespec, TIMESPEC_SIZE } from '../structs/time.js';
import type { Bridge } from './bridge.js';
import { CALL_NS } from './costs.js';

const SIZE = 4096;
/** Indices of 32-bit words. */
const WORD = { HOLDER: 0, ALLOWED_CALLS: 1, MADE_CALLS: 2, CALL_NS: 3, POSTED_COUNT: 6 } as const;
const OFFER = { FD: 8, TAKEN: 9, NAME_LENGTH: 10, CONTROL_LENGTH: 11, LENGTH: 12 } as const;
/** Offsets and sizes in bytes. */
const OFFERED = { AT: 56, SIZE: 2048 } as const;
const MONOTONIC_AT = 16;
const POSTED = { AT: OFFERED.AT + OFFERED.SIZE, SIZE: 8 + 2 * TIMESPEC_SIZE } as const;
/**
 * The library adds a call's cost to the reading for each one. Over so few, a clock's rate shifts the sum by
 * less than one call's cost, so readings never go back.
 */
const ALLOWED_CALLS = 4;

/** A page shared with the programs, which spares the commonest calls a round trip: clients/preload/board.c. */
export class Board {
  readonly #bytes: Buffer;
  readonly #words: Int32Array;
  readonly #monotonicNs: BigInt64Array;
  #process: Process | undefined;
  #offering: DatagramSocket<Datagram> | undefined;

  constructor(bridge: Bridge, doorPath: string) {
    const fd = openSync(join(dirname(doorPath), 'board'), 'w+');
    fchmodSync(fd, DOOR_MODE);
    ftruncateSync(fd, SIZE);
    const page = bridge.map(fd, SIZE);
    closeSync(fd);
    if (!page) throw new Error('cannot map the page that programs share');
    this.#bytes = Buffer.from(page);
    this.#words = new Int32Array(page);
    this.#monotonicNs = new BigInt64Array(page, MONOTONIC_AT, 1);
    this.#words[WORD.ALLOWED_CALLS] = ALLOWED_CALLS;
    this.#words[WORD.CALL_NS] = CALL_NS;
  }

  /** Lets a thread use it, for as long as time stands still. */
  lend(thread: number, process: Process): void {
    this.#process = process;
    this.#monotonicNs[0] = process.program.host.clockGettime('MONOTONIC');
    this.#words[OFFER.FD] = this.#offer(process) ? process.readableFd : -1;
    process.readableFd = -1;
    this.#words[WORD.HOLDER] = thread;
  }

  /** Returns how many calls were made on it. Let their time pass, then call `applyPosted`. */
  takeBack(): number {
    const made = this.#words[WORD.MADE_CALLS] as number;
    this.#words[WORD.HOLDER] = this.#words[WORD.MADE_CALLS] = 0;
    if (this.#words[OFFER.TAKEN] && this.#offering?.closed === false) this.#offering.recvmsg();
    this.#words[OFFER.TAKEN] = 0;
    return made;
  }

  applyPosted(): void {
    const count = Math.min(this.#words[WORD.POSTED_COUNT] as number, ALLOWED_CALLS);
    this.#words[WORD.POSTED_COUNT] = 0;
    for (let at = POSTED.AT; at < POSTED.AT + count * POSTED.SIZE; at += POSTED.SIZE) {
      const timer = this.#process?.find(this.#bytes.readInt32LE(at))?.file;
      if (timer instanceof TimerFd)
        timer.settime({
          intervalNs: readTimespec(this.#bytes, at + 8),
          valueNs: readTimespec(this.#bytes, at + 8 + TIMESPEC_SIZE),
        });
    }
  }

  /** Shows the next message of the socket that a poll has just found readable, if it can. */
  #offer(process: Process): boolean {
    const socket = process.find(process.readableFd)?.file;
    // Reading a Unix socket does more than take from its queue.
    if (!(socket instanceof DatagramSocket) || socket.family === 'unix') return false;
    const message = socket.preview();
    if (!message?.from) return false;
    const { data } = message;
    const name = senderSockaddr(message.from);
    const control = emitControl({ control: message.control, cutControl: undefined }, OFFERED.SIZE);
    if (name.length + control.length + data.length > OFFERED.SIZE) return false;
    this.#bytes.set(name, OFFERED.AT);
    this.#bytes.set(control, OFFERED.AT + name.length);
    this.#bytes.set(data, OFFERED.AT + name.length + control.length);
    this.#words[OFFER.NAME_LENGTH] = name.length;
    this.#words[OFFER.CONTROL_LENGTH] = control.length;
    this.#words[OFFER.LENGTH] = data.length;
    this.#offering = socket;
    return true;
  }
}
