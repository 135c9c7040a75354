import type { Scheduled, Timeline } from '../../sim/timeline.js';
import { NS_PER_S } from '../../sim/units.js';
import type { IpPacket } from '../../wire/ip.js';
import type { Sa } from '../../xfrm/sa.js';
import type { InPacket } from '../link/packet.js';

const TIMEOUT_NS = { 4: 30n * NS_PER_S, 6: 60n * NS_PER_S };
/** `ipfrag_high_thresh`. */
const MEMORY_LIMIT = 4 * 1024 * 1024;

interface Unfinished {
  readonly pieces: { offset: number; payload: Buffer }[];
  readonly expiry: Scheduled;
  received: number;
  truesize: number;
  length?: number;
  sa?: Sa | 'none';
  first?: { ip: IpPacket; packet: InPacket };
}

/** Puts fragments back together. */
export class Reassembly {
  readonly #partials = new Map<string, Unfinished>();
  #memory = 0;

  constructor(private readonly timeline: Timeline) {}

  /** Returns the whole packet once it is complete: the first piece's hardware stamp, the last's software stamp. */
  add(
    ip: IpPacket,
    { offset, more }: NonNullable<IpPacket['fragment']>,
    packet: InPacket,
  ): Unfinished['first'] {
    const key = `${ip.source} ${ip.destination} ${ip.protocol} ${ip.id}`;
    const end = offset + ip.payload.length;
    if (this.#memory > MEMORY_LIMIT || end > 0xffff || end === offset || (more && end % 8 !== 0))
      return undefined;
    const partial = this.#partials.get(key) ?? this.#start(key, ip);
    const overlap = partial.pieces.find(
      (piece) => piece.offset < end && offset < piece.offset + piece.payload.length,
    );
    if (overlap) {
      // A repeat is ignored; any other overlap spoils the packet.
      if (overlap.offset !== offset || overlap.payload.length !== ip.payload.length)
        this.#remove(key, partial);
      return undefined;
    }
    partial.pieces.push({ offset, payload: ip.payload });
    partial.received += ip.payload.length;
    partial.truesize += packet.truesize;
    this.#memory += packet.truesize;
    // A plain fragment must not ride on a protected one.
    if ((partial.sa ??= packet.secpath?.at(-1)?.sa ?? 'none') !== (packet.secpath?.at(-1)?.sa ?? 'none'))
      return this.#remove(key, partial);
    if (offset === 0) partial.first = { ip, packet };
    if (!more) partial.length = end;
    if (!partial.first || partial.received !== partial.length) return undefined;

    this.#remove(key, partial);
    if (partial.pieces.some((piece) => piece.offset >= partial.received)) return undefined;
    const payload = Buffer.concat(
      partial.pieces.sort((a, b) => a.offset - b.offset).map((piece) => piece.payload),
    );
    return {
      ip: { ...partial.first.ip, fragment: undefined, payload },
      packet: { ...partial.first.packet, softwareNs: packet.softwareNs, truesize: partial.truesize },
    };
  }

  #start(key: string, ip: IpPacket): Unfinished {
    const expiry = this.timeline.after(TIMEOUT_NS[ip.version], () => this.#remove(key, partial));
    const partial: Unfinished = { pieces: [], expiry, received: 0, truesize: 0 };
    this.#partials.set(key, partial);
    return partial;
  }

  #remove(key: string, partial: Unfinished): undefined {
    partial.expiry.cancel();
    this.#memory -= partial.truesize;
    this.#partials.delete(key);
  }
}
