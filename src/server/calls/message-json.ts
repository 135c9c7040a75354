import type { Message, SocketAddress } from '../../host/api.js';
import { toNumber } from '../../sim/instant.js';
import { NS_PER_S } from '../../sim/units.js';
import { wireMessage } from './message.js';
import { Phrase, TextBuffer } from './text-buffer.js';

/** Up to here, a loop beats a call into Node. */
const SHORT_BYTES = 192;
const FIRST = new Phrase('{"data":"');
const NEXT = new Phrase(',{"data":"');
const BETWEEN_STAMPS = new Phrase('",');
const END = new Phrase('}}');
const END_OF_STAMP = new Phrase('"}}');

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

/** Writes a stamp's field, less the closing quote. The stamps of one second differ only in their last nine digits. */
class StampField {
  #second: { readonly ns: bigint; readonly opening: Phrase } | undefined;

  constructor(private readonly name: string) {}

  write(json: TextBuffer, ns: bigint): void {
    const restNs = this.#second ? toNumber(ns - this.#second.ns) : -1;
    if (this.#second && restNs >= 0 && restNs < 1e9) {
      json.phrase(this.#second.opening);
      return json.digits(restNs, 9);
    }
    json.text(`"${this.name}":"${ns}`);
    const s = ns / NS_PER_S;
    if (s > 0n) this.#second = { ns: s * NS_PER_S, opening: new Phrase(`"${this.name}":"${s}`) };
  }
}

/**
 * A growing list of messages as JSON, without its brackets. It is what `wireMessage` gives, but a short datagram is
 * written straight into bytes: building objects for `JSON.stringify` took a third of a stream's time.
 */
export class MessagesJson {
  readonly #json = new TextBuffer();
  readonly #software = new StampField('software');
  readonly #hardware = new StampField('hardware');
  /** What stands between the data and the stamps, for the latest sender. */
  #middle: { from: SocketAddress | undefined; phrase: Phrase } | undefined;

  constructor(private readonly withControl: boolean) {}

  get length(): number {
    return this.#json.length;
  }

  add(message: Message): void {
    const json = this.#json;
    if (this.withControl || !isPlain(message))
      return json.text((json.length > 0 ? ',' : '') + JSON.stringify(wireMessage(message, this.withControl)));
    json.phrase(json.length > 0 ? NEXT : FIRST);
    json.base64(message.data);
    this.#writeMiddle(message);
    const { software, hardware } = message.timestamps;
    if (software !== undefined) this.#software.write(json, software);
    if (software !== undefined && hardware !== undefined) json.phrase(BETWEEN_STAMPS);
    if (hardware !== undefined) this.#hardware.write(json, hardware);
    json.phrase(software === undefined && hardware === undefined ? END : END_OF_STAMP);
  }

  /** Empties the list. The result holds until the next `add`. */
  take(): Buffer {
    return this.#json.take();
  }

  #writeMiddle(message: Message): void {
    const { from } = message;
    if (!this.#middle || !sameAddress(from, this.#middle.from)) {
      const field = from ? `,"from":${JSON.stringify(wireMessage(message).from)}` : '';
      this.#middle = { from, phrase: new Phrase(`"${field},"timestamps":{`) };
    }
    this.#json.phrase(this.#middle.phrase);
  }
}
