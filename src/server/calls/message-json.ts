import type { Message, SocketAddress } from '../../host/api.js';
import { wireMessage } from './message.js';

const BASE64 = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const PADDING = 0x3d;
/** Up to here, a loop beats a call into Node. */
const SHORT_BYTES = 192;
/** More than a plain message takes besides its data and address. */
const FIELDS_BYTES = 128;
const FIRST_SIZE = 1024;

const isPlain = (message: Message): boolean =>
  message.flags === 0 &&
  message.data.length <= SHORT_BYTES &&
  message.length === message.data.length &&
  !message.securityPath;

const sameAddress = (a: SocketAddress | undefined, b: SocketAddress | undefined): boolean =>
  a === b ||
  (!!a &&
    !!b &&
    'port' in a &&
    'port' in b &&
    a.port === b.port &&
    a.address === b.address &&
    a.scopeId === b.scopeId);

/**
 * A growing list of messages as JSON, without its brackets. It is what `wireMessage` gives, but a short datagram is
 * written straight into bytes: building objects for `JSON.stringify` took a third of a stream's time.
 */
export class MessagesJson {
  #bytes = Buffer.allocUnsafe(FIRST_SIZE);
  #length = 0;
  /** What stands between the data and the stamps, for the latest sender. */
  #middle: { from: SocketAddress | undefined; bytes: Buffer } | undefined;

  constructor(private readonly withControl: boolean) {}

  get length(): number {
    return this.#length;
  }

  add(message: Message): void {
    if (this.withControl || !isPlain(message)) {
      const text = (this.#length > 0 ? ',' : '') + JSON.stringify(wireMessage(message, this.withControl));
      this.#reserve(Buffer.byteLength(text));
      this.#length += this.#bytes.write(text, this.#length);
      return;
    }
    const middle = this.#middleFor(message);
    this.#reserve(2 * SHORT_BYTES + middle.length + FIELDS_BYTES);
    this.#ascii(this.#length > 0 ? ',{"data":"' : '{"data":"');
    this.#base64(message.data);
    this.#bytes.set(middle, this.#length);
    this.#length += middle.length;
    const { software, hardware } = message.timestamps;
    if (software !== undefined) this.#stamp('"software":"', software);
    if (hardware !== undefined)
      this.#stamp(software === undefined ? '"hardware":"' : ',"hardware":"', hardware);
    this.#ascii('}}');
  }

  /** Empties the list. The result holds until the next `add`. */
  take(): Buffer {
    const bytes = this.#bytes.subarray(0, this.#length);
    if (this.#length < this.#bytes.length / 8) this.#bytes = Buffer.allocUnsafe(FIRST_SIZE);
    this.#length = 0;
    return bytes;
  }

  #middleFor(message: Message): Buffer {
    const { from } = message;
    if (this.#middle && sameAddress(from, this.#middle.from)) return this.#middle.bytes;
    const field = from ? `,"from":${JSON.stringify(wireMessage(message).from)}` : '';
    this.#middle = { from, bytes: Buffer.from(`"${field},"timestamps":{`) };
    return this.#middle.bytes;
  }

  #reserve(size: number): void {
    const needed = this.#length + size;
    if (needed <= this.#bytes.length) return;
    const bytes = Buffer.allocUnsafe(2 * needed);
    this.#bytes.copy(bytes, 0, 0, this.#length);
    this.#bytes = bytes;
  }

  #stamp(opening: string, ns: bigint): void {
    this.#ascii(opening);
    this.#ascii(ns.toString());
    this.#ascii('"');
  }

  #ascii(text: string): void {
    const bytes = this.#bytes;
    let to = this.#length;
    for (let at = 0; at < text.length; at++) bytes[to++] = text.charCodeAt(at);
    this.#length = to;
  }

  #base64(data: Buffer): void {
    const bytes = this.#bytes;
    let to = this.#length;
    for (let at = 0; at < data.length; at += 3) {
      const left = data.length - at;
      const group =
        ((data[at] as number) << 16) |
        (left > 1 ? (data[at + 1] as number) << 8 : 0) |
        (left > 2 ? (data[at + 2] as number) : 0);
      bytes[to++] = BASE64[group >> 18] as number;
      bytes[to++] = BASE64[(group >> 12) & 63] as number;
      bytes[to++] = left > 1 ? (BASE64[(group >> 6) & 63] as number) : PADDING;
      bytes[to++] = left > 2 ? (BASE64[group & 63] as number) : PADDING;
    }
    this.#length = to;
  }
}
