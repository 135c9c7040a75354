import { i32 } from '../../wire/bytes.js';

const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
/** The two characters for each twelve bits. */
const BASE64_PAIRS = Uint16Array.from(
  { length: 4096 },
  (_, bits) => (BASE64.charCodeAt(bits >> 6) << 8) | BASE64.charCodeAt(bits & 63),
);
const PADDING = 0x3d;
const ZERO = 0x30;
const FIRST_SIZE = 1024;

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Text that is written often, ready to be copied four bytes at a time. */
export class Phrase {
  readonly length: number;
  readonly words: number[] = [];

  constructor(text: string) {
    const padded = Buffer.from(`${text}   `);
    this.length = padded.length - 3;
    for (let at = 0; at < this.length; at += 4) this.words.push(i32(padded, at));
  }
}

/** Growing UTF-8 text, for pieces so short that a call into Node costs more than writing them. */
export class TextBuffer {
  #bytes: Buffer = Buffer.allocUnsafe(FIRST_SIZE);
  #view = viewOf(this.#bytes);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  text(text: string): void {
    this.#reserve(Buffer.byteLength(text));
    this.#length += this.#bytes.write(text, this.#length);
  }

  phrase({ length, words }: Phrase): void {
    const view = this.#reserve(length + 3);
    const to = this.#length;
    for (let at = 0; at < words.length; at++) view.setInt32(to + 4 * at, words[at] as number);
    this.#length = to + length;
  }

  /** With leading zeros. `value` is below 2^31. */
  digits(value: number, count: number): void {
    const view = this.#reserve(count);
    for (let at = this.#length + count - 1, rest = value | 0; at >= this.#length; at--) {
      const tens = (rest / 10) | 0;
      view.setUint8(at, ZERO + rest - 10 * tens);
      rest = tens;
    }
    this.#length += count;
  }

  base64(data: Uint8Array): void {
    const { length } = data;
    const view = this.#reserve(2 * length + 4);
    let to = this.#length;
    for (let at = 0; at < length; at += 3, to += 4) {
      const group =
        ((data[at] as number) << 16) |
        (at + 1 < length ? (data[at + 1] as number) << 8 : 0) |
        (at + 2 < length ? (data[at + 2] as number) : 0);
      view.setInt32(
        to,
        ((BASE64_PAIRS[group >> 12] as number) << 16) | (BASE64_PAIRS[group & 0xfff] as number),
      );
    }
    if (length % 3 !== 0) view.setUint8(to - 1, PADDING);
    if (length % 3 === 1) view.setUint8(to - 2, PADDING);
    this.#length = to;
  }

  /** Empties it. The result holds until the next write. */
  take(): Buffer {
    const bytes = this.#bytes.subarray(0, this.#length);
    if (this.#length < this.#bytes.length / 8) this.#use(Buffer.allocUnsafe(FIRST_SIZE));
    this.#length = 0;
    return bytes;
  }

  #reserve(size: number): DataView {
    const needed = this.#length + size;
    if (needed > this.#bytes.length) this.#use(Buffer.concat([this.#bytes], 2 * needed));
    return this.#view;
  }

  #use(bytes: Buffer): void {
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
  }
}
