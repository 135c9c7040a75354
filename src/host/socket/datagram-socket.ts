import { SysError } from '../../sim/errno.js';
import { Queue } from '../../sim/queue.js';
import { POLL, READABLE, WRITABLE } from '../file.js';
import type { InPacket } from '../link/packet.js';
import type { SocketAddress } from './address.js';
import { BaseSocket, type Received } from './base-socket.js';
import type { ControlMessage } from './control.js';
import { FILTER_OPTIONS, SocketFilter } from './filter.js';
import { bindOption, type BoundOption, type OptionName } from './options.js';
import { MSG, type ReceiveRequest } from './socket.js';

export interface Datagram {
  readonly data: Buffer;
  readonly from: SocketAddress | undefined;
  readonly truesize: number;
  /** Undefined for a datagram that crossed no interface. */
  readonly packet: InPacket | undefined;
}

/** A socket that receives whole messages into a queue. */
export abstract class DatagramSocket<Item extends Datagram> extends BaseSocket {
  readonly #queue = new Queue<{ item: Item; drops: number; tsFlags: number }>();
  #filter: SocketFilter | undefined;
  protected readShut = false;
  protected writeShut = false;

  queuedBytes(direction: 'in' | 'out'): number {
    this.checkOpen();
    if (direction === 'in') this.wasRead(undefined);
    return direction === 'in' ? (this.#queue.peek()?.item.data.length ?? 0) : this.state.sendMemory;
  }

  /** What the next `recvmsg` will give if there is room for it all. Unlike `MSG_PEEK`, it changes nothing. */
  preview(): Pick<Received, 'data' | 'from' | 'control'> | undefined {
    const item = this.#queue.peek()?.item;
    if (!item || this.state.error || this.state.reportDrops) return undefined;
    const control: ControlMessage[] = [];
    if (item.packet) this.timestamping.previewReceived(item.packet, control);
    this.describe(item, control);
    return { data: item.data, from: item.from, control };
  }

  /** The filter is made by the first of its options, so that a packet need not look into it. */
  protected filterOption(name: OptionName): BoundOption | undefined {
    return (
      FILTER_OPTIONS[name] &&
      bindOption(FILTER_OPTIONS, name, (this.#filter ??= new SocketFilter(this.state)))
    );
  }

  protected get queueLength(): number {
    return this.#queue.length;
  }

  protected hasRoomFor(_item: Item): boolean {
    return this.state.receiveMemory < this.state.receiveBuffer;
  }

  /** `SocketFilter.keeps`. */
  protected keeps(bytes: Buffer, at: number, packet: InPacket, linkAt?: number): number {
    return this.#filter ? this.#filter.keeps(bytes, at, packet, linkAt) : Infinity;
  }

  /** What the socket's filter keeps of the bytes from `at` on; undefined if it drops them. */
  protected filtered(bytes: Buffer, at: number, packet: InPacket, linkAt?: number): Buffer | undefined {
    const keep = this.keeps(bytes, at, packet, linkAt);
    return keep === 0 ? undefined : bytes.subarray(at, at + keep);
  }

  /** Returns false when `SO_RCVBUF` had no room. */
  protected enqueue(item: Item): boolean {
    const fits = this.hasRoomFor(item);
    if (item.packet && this.sim.trace.active) this.#trace(item.packet, fits);
    if (!fits) {
      this.state.drops++;
      return false;
    }
    this.state.receiveMemory += item.truesize;
    this.#queue.push({
      item,
      drops: this.state.reportDrops ? this.state.drops : 0,
      tsFlags: this.timestamping.flags,
    });
    this.woken.emit(READABLE);
    return true;
  }

  /** A datagram has left the queue; or, if undefined, has only been looked at. */
  protected wasRead(item: Item | undefined): void {
    this.state.receiveMemory -= item?.truesize ?? 0;
  }

  /** Adds the family's own control messages. */
  protected abstract describe(item: Item, control: ControlMessage[]): void;

  protected receive({ flags = 0 }: ReceiveRequest): Received {
    this.state.throwPendingError();
    const next = flags & MSG.PEEK ? this.#queue.peek() : this.#queue.shift();
    if (!next) throw new SysError('EAGAIN', 'nothing has been received');
    const { item, drops, tsFlags } = next;
    this.wasRead(flags & MSG.PEEK ? undefined : item);
    const control: ControlMessage[] = [];
    if (item.packet) this.timestamping.reportReceived(item.packet, control, this.state.reportDrops, tsFlags);
    if (drops > 0 && this.state.reportDrops) control.push({ type: 'SO_RXQ_OVFL', value: drops });
    this.describe(item, control);
    return {
      data: item.data,
      from: item.from,
      control,
      packet: item.packet,
      length: flags & MSG.TRUNC ? item.data.length : undefined,
    };
  }

  protected shut(how: 'read' | 'write' | 'both'): void {
    this.checkOpen();
    this.readShut ||= how !== 'write';
    this.writeShut ||= how !== 'read';
    this.woken.emit(READABLE | WRITABLE | POLL.RDHUP | POLL.HUP);
  }

  /** The checks that Linux makes as it allocates a packet. */
  protected checkCanSend(): void {
    this.state.throwPendingError();
    if (this.writeShut) throw new SysError('EPIPE', 'the socket is shut down for writing');
    if (this.state.sendMemory >= this.state.sendBuffer)
      throw new SysError('EAGAIN', 'the send buffer is full');
  }

  protected readiness(): number {
    let events = this.errorReadiness();
    if (this.#queue.length > 0) events |= READABLE;
    if (this.readShut) events |= READABLE | POLL.RDHUP | (this.writeShut ? POLL.HUP : 0);
    return this.state.sendMemory < this.state.sendBuffer >> 1 ? events | WRITABLE | POLL.WRBAND : events;
  }

  protected override release(): void {
    super.release();
    this.#queue.drain();
  }

  #trace({ frame, softwareNs }: InPacket, fits: boolean): void {
    const stamp = softwareNs === undefined ? undefined : ({ source: 'software', ns: softwareNs } as const);
    const outcome = fits
      ? ({ stage: 'socket', note: this.state.caller.name, stamp } as const)
      : ({ stage: 'drop', note: 'The receive buffer is full.' } as const);
    this.sim.trace.emit({ packetId: frame.id, where: this.kernel.name, ...outcome });
  }
}
