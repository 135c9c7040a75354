import { Queue } from '../../sim/queue.js';
import type { IpPacket } from '../../wire/ip.js';
import type { NetDevice } from '../link/device.js';
import type { InetAddress } from './address.js';
import type { ExtendedError, TcpStat } from './control.js';
import type { SocketState } from './state.js';
import type { Stamps } from './timestamping.js';

export interface ErrorEntry extends Stamps {
  readonly error: ExtendedError;
  /** For a timestamp, the whole frame, or nothing under `OPT_TSONLY`. */
  readonly data: Buffer;
  readonly truesize: number;
  /** Where the packet left, or where the ICMP error came in. */
  readonly device: NetDevice | undefined;
  /** For an error: where the failed packet was going, and the packet that reported it. */
  readonly destination?: InetAddress;
  readonly ip?: IpPacket;
  readonly stats?: readonly TcpStat[];
  /** For a timestamp: which send it belongs to. */
  readonly packetId?: number;
}

const isIcmp = (entry: ErrorEntry | undefined): entry is ErrorEntry =>
  entry?.error.origin === 'ICMP' || entry?.error.origin === 'ICMP6';

/** TX timestamps and errors, in one queue that is charged against `SO_RCVBUF`. */
export class ErrorQueue {
  /** How many entries have found no room. */
  drops = 0;
  readonly #entries = new Queue<ErrorEntry>();

  constructor(private readonly state: SocketState) {}

  /** Returns false when there is no room; the new entry is the one lost. */
  push(entry: ErrorEntry): boolean {
    if (this.state.receiveMemory + entry.truesize >= this.state.receiveBuffer) {
      this.drops++;
      return false;
    }
    this.state.receiveMemory += entry.truesize;
    this.#entries.push(entry);
    this.state.errorsQueued++;
    return true;
  }

  shift(): ErrorEntry | undefined {
    const entry = this.#entries.shift();
    if (!entry) return undefined;
    this.state.errorsQueued--;
    this.state.receiveMemory -= entry.truesize;
    // The socket's pending error follows the ICMP error at the head of the queue.
    const next = this.#entries.peek();
    if (isIcmp(next)) this.state.error = next.error.errno;
    else if (isIcmp(entry)) this.state.error = undefined;
    return entry;
  }

  /** Turning `IP_RECVERR` off drops the errors, and leaves the timestamps. */
  clearErrors(): void {
    for (const entry of this.#entries.drain()) {
      if (entry.error.origin === 'TIMESTAMPING') this.#entries.push(entry);
      else this.state.receiveMemory -= entry.truesize;
    }
    this.state.errorsQueued = this.#entries.length;
  }

  clear(): void {
    for (const { truesize } of this.#entries.drain()) this.state.receiveMemory -= truesize;
    this.state.errorsQueued = 0;
  }
}
