import { Queue } from '../../sim/queue.js';
import type { InPacket } from '../link/packet.js';
import type { SocketState } from '../socket/state.js';

interface Piece {
  sequence: number;
  data: Buffer;
  readonly fin: boolean;
  readonly packet: InPacket;
}

/** The receiving half of a connection: puts bytes in order, and offers a window. */
export class TcpReceiver {
  /** The next sequence number expected. */
  next = 0;
  finished = false;
  unreadBytes = 0;
  /** The right edge of the window last offered, which never moves back. */
  #windowEnd = 0;
  readonly #unread = new Queue<Piece>();
  /** Beyond a gap, in order of sequence number. */
  readonly #early: Piece[] = [];

  constructor(private readonly state: SocketState) {}

  get offeredWindow(): number {
    return Math.max(this.#windowEnd - this.next, 0);
  }

  start(next: number): void {
    this.#windowEnd = this.next = next;
  }

  /** The window that there is room for. A sliver is withheld, against the silly-window syndrome. */
  possibleWindow(mss: number): number {
    const { receiveBuffer } = this.state;
    const room = Math.min(receiveBuffer - this.unreadBytes, receiveBuffer >> 1);
    return room < Math.min(mss, receiveBuffer >> 2) ? 0 : room;
  }

  /** The header's window field. */
  offer(mss: number, scale: number): number {
    const field = Math.min(
      Math.max(this.possibleWindow(mss) >> scale, Math.ceil(this.offeredWindow / 2 ** scale)),
      0xffff,
    );
    this.#windowEnd = this.next + field * 2 ** scale;
    return field;
  }

  /** Returns false unless the segment simply continued the stream, for then the sender must hear at once. */
  accept(sequence: number, data: Buffer, fin: boolean, packet: InPacket): boolean {
    const end = sequence + data.length;
    if (
      this.finished ||
      end + Number(fin) <= this.next ||
      (end > this.#windowEnd && data.length > 0) ||
      sequence > this.#windowEnd
    )
      return false;
    const plain = sequence === this.next && this.#early.length === 0;
    const before = this.#early.findLastIndex((piece) => piece.sequence <= sequence);
    const twin = this.#early[before];
    if (twin?.sequence !== sequence || twin.data.length < data.length)
      this.#early.splice(before + 1, 0, { sequence, data, fin, packet });
    while (!this.finished && (this.#early[0]?.sequence ?? Infinity) <= this.next)
      this.#append(this.#early.shift() as Piece);
    return plain;
  }

  /** Up to `maxLength` bytes, and the packet that brought the last of them. */
  read(maxLength: number, peek: boolean): { data: Buffer; packet: InPacket | undefined } {
    const parts: Buffer[] = [];
    let packet: InPacket | undefined;
    let wanted = Math.min(maxLength, this.unreadBytes);
    const peeked = peek ? this.#unread.toArray() : undefined;
    while (wanted > 0) {
      const piece = (peeked ? peeked[parts.length] : this.#unread.peek()) as Piece;
      const part = piece.data.subarray(0, wanted);
      parts.push(part);
      packet = piece.packet;
      wanted -= part.length;
      if (peek) continue;
      piece.data = piece.data.subarray(part.length);
      if (piece.data.length === 0) this.#unread.shift();
      this.#charge(-part.length);
    }
    return { data: Buffer.concat(parts), packet };
  }

  #append(piece: Piece): void {
    if (piece.sequence + piece.data.length < this.next) return;
    piece.data = piece.data.subarray(this.next - piece.sequence);
    if (piece.data.length > 0) this.#unread.push(piece);
    this.#charge(piece.data.length);
    this.next += piece.data.length + Number(piece.fin);
    this.finished = piece.fin;
  }

  #charge(bytes: number): void {
    this.unreadBytes += bytes;
    this.state.receiveMemory += bytes;
  }
}
