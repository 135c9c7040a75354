import type { Deadline, Host, Interest } from '../host/api.js';
import { SysError } from '../sim/errno.js';
import type { Description, Process } from './process.js';
import { type CallName, type Item, item, MAX_TRANSFER, NO_BYTES, RECORD, type Request } from './protocol.js';

const LOWEST_ADDRESS = 4096;
const HIGHEST_ADDRESS = 2 ** 53;

/** Thrown for memory that did not come with the request. The call is run again once it has been fetched. */
export class MissingMemory {
  constructor(
    readonly address: number,
    readonly length: number,
  ) {}
}

/** A call that has to wait. Each method gives its result, or throws its `SysError`. */
export interface Block {
  readonly interests: readonly Interest[];
  /** As `Host.wait` takes it. */
  readonly until: bigint | Deadline | undefined;
  /** Stays open meanwhile, even if another thread closes its descriptor. */
  readonly holds?: Description;
  /** A file has turned ready. Undefined waits on. */
  attempt(): number | undefined;
  timedOut(): number;
  /** A signal came, or a real descriptor turned ready. */
  interrupted(): number;
  /** The wait is over, whichever way. */
  ended?(): void;
}

/** It must read all the memory that it needs before it changes anything, or blocks. */
export type Handler = (call: Call) => number | Block;
export type Handlers = { readonly [Name in CallName]?: Handler };

export function checkAddress(address: number): void {
  if (address < LOWEST_ADDRESS || address >= HIGHEST_ADDRESS)
    throw new SysError('EFAULT', 'a pointer leads nowhere');
}

/** One call by an attached program: its arguments, and a window on its memory. */
export class Call {
  /** The reply so far. */
  readonly records: Item[] = [];

  constructor(
    readonly process: Process,
    readonly request: Request,
  ) {}

  get host(): Host {
    return this.process.program.host;
  }

  /** A pointer, a size or a `long`. */
  long(index: number): number {
    return this.request.args[index] ?? 0;
  }

  int(index: number): number {
    return this.long(index) | 0;
  }

  /** The open file whose descriptor is this argument. */
  description(index: number): Description {
    return this.process.get(this.int(index));
  }

  read(address: number, length: number): Buffer {
    if (length === 0) return NO_BYTES;
    checkAddress(address);
    if (length < 0 || length > MAX_TRANSFER)
      throw new SysError('EINVAL', `a buffer cannot hold ${length} bytes`);
    for (const { value, bytes } of this.request.memory) {
      const at = address - value;
      if (at === 0 && length === bytes.length) return bytes;
      if (at >= 0 && at + length <= bytes.length) return bytes.subarray(at, at + length);
    }
    throw new MissingMemory(address, length);
  }

  /** A string that came with the request, one character for each byte. */
  string(index: number): string {
    const found = this.request.memory.find(({ value }) => value === this.long(index));
    if (!found) throw new SysError('EFAULT', 'a pointer leads to no string');
    return found.bytes.toString('latin1', 0, found.bytes.length - 1);
  }

  write(address: number, bytes: Buffer): void {
    if (bytes.length === 0) return;
    checkAddress(address);
    this.records.push(item(RECORD.WRITE, address, bytes));
  }
}
