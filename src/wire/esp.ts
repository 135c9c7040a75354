import {
  type CipherGCMTypes,
  createCipheriv,
  createDecipheriv,
  createHmac,
  timingSafeEqual,
} from 'node:crypto';

/** The SPI and the sequence number. */
export const ESP_HEADER_LENGTH = 8;
const GCM_SALT_LENGTH = 4;

/** AES-GCM as in RFC 4106, whose key ends with the salt; or AES-CBC (RFC 3602) with HMAC-SHA-256 (RFC 4868). */
export type EspCipher =
  | { readonly name: 'aes-gcm'; readonly key: Uint8Array; readonly icvBits: number }
  | {
      readonly name: 'aes-cbc-hmac-sha256';
      readonly key: Uint8Array;
      readonly authKey: Uint8Array;
      readonly icvBits: number;
    };

export const aesKeyBits = ({ name, key }: EspCipher): number =>
  (key.length - (name === 'aes-gcm' ? GCM_SALT_LENGTH : 0)) * 8;
export const ivLength = ({ name }: EspCipher): number => (name === 'aes-gcm' ? 8 : 16);
const blockSize = ({ name }: EspCipher): number => (name === 'aes-gcm' ? 4 : 16);
const bodyAt = (cipher: EspCipher): number => ESP_HEADER_LENGTH + ivLength(cipher);
const icvAt = (cipher: EspCipher, esp: Buffer): number => esp.length - cipher.icvBits / 8;

/** The padding, its length, the next header and the ICV behind a payload. */
export function trailerLength(cipher: EspCipher, payloadLength: number): number {
  const block = blockSize(cipher);
  return Math.ceil((payloadLength + 2) / block) * block - payloadLength + cipher.icvBits / 8;
}

/** The longest payload whose ESP packet has at most `room` bytes. */
export function espPayloadRoom(cipher: EspCipher, room: number): number {
  const body = room - bodyAt(cipher) - cipher.icvBits / 8;
  return body - (body % blockSize(cipher)) - 2;
}

export interface EspContent {
  readonly nextHeader: number;
  readonly payload: Buffer;
}

/** An ESP packet in the clear, with room for its ICV: what a stack hands to a NIC that will encrypt it. */
export function layOutEsp(
  cipher: EspCipher,
  spi: number,
  sequence: number,
  iv: Uint8Array,
  { nextHeader, payload }: EspContent,
): Buffer {
  const paddingAt = bodyAt(cipher) + payload.length;
  const esp = Buffer.alloc(paddingAt + trailerLength(cipher, payload.length));
  const padding = icvAt(cipher, esp) - 2 - paddingAt;
  esp.writeUInt32BE(spi, 0);
  esp.writeUInt32BE(sequence, 4);
  esp.set(iv, ESP_HEADER_LENGTH);
  esp.set(payload, bodyAt(cipher));
  for (let at = 0; at < padding; at++) esp[paddingAt + at] = at + 1;
  esp.set([padding, nextHeader], paddingAt + padding);
  return esp;
}

/** Whether the packet has the length that this cipher's packets have. */
export function fitsCipher(cipher: EspCipher, esp: Buffer): boolean {
  const bodyLength = icvAt(cipher, esp) - bodyAt(cipher);
  return bodyLength >= 2 && (cipher.name === 'aes-gcm' || bodyLength % blockSize(cipher) === 0);
}

/** The inverse of `layOutEsp`; undefined when the padding is longer than the packet. */
export function readEsp(cipher: EspCipher, clear: Buffer): EspContent | undefined {
  const end = icvAt(cipher, clear);
  const payloadEnd = end - 2 - clear.readUInt8(end - 2);
  return payloadEnd < bodyAt(cipher)
    ? undefined
    : { nextHeader: clear.readUInt8(end - 1), payload: clear.subarray(bodyAt(cipher), payloadEnd) };
}

function split(
  cipher: EspCipher,
  esp: Buffer,
  high: number | undefined,
): Record<'head' | 'iv' | 'body' | 'icv' | 'highBytes', Buffer> {
  const highBytes = Buffer.alloc(high === undefined ? 0 : 4);
  if (high !== undefined) highBytes.writeUInt32BE(high);
  const head = esp.subarray(0, bodyAt(cipher));
  return {
    head,
    iv: head.subarray(ESP_HEADER_LENGTH),
    body: esp.subarray(head.length, icvAt(cipher, esp)),
    icv: esp.subarray(icvAt(cipher, esp)),
    highBytes,
  };
}

function gcmArguments(
  cipher: EspCipher,
  iv: Buffer,
): [CipherGCMTypes, Uint8Array, Buffer, { authTagLength: number }] {
  const nonce = Buffer.concat([cipher.key.subarray(-GCM_SALT_LENGTH), iv]);
  return [
    `aes-${aesKeyBits(cipher)}-gcm` as CipherGCMTypes,
    cipher.key.subarray(0, -GCM_SALT_LENGTH),
    nonce,
    { authTagLength: cipher.icvBits / 8 },
  ];
}

const gcmAssociatedData = (head: Buffer, highBytes: Buffer): Buffer =>
  Buffer.concat([head.subarray(0, 4), highBytes, head.subarray(4, ESP_HEADER_LENGTH)]);

function hmac(authKey: Uint8Array, length: number, ...parts: Buffer[]): Buffer {
  return createHmac('sha256', authKey).update(Buffer.concat(parts)).digest().subarray(0, length);
}

/** Encrypts and authenticates. `high` is the unsent half of an extended sequence number. */
export function sealEsp(cipher: EspCipher, clear: Buffer, high: number | undefined): Buffer {
  const { head, iv, body, icv, highBytes } = split(cipher, clear, high);
  if (cipher.name === 'aes-gcm') {
    const gcm = createCipheriv(...gcmArguments(cipher, iv)).setAAD(gcmAssociatedData(head, highBytes));
    return Buffer.concat([head, gcm.update(body), gcm.final(), gcm.getAuthTag()]);
  }
  const sealed = createCipheriv(`aes-${aesKeyBits(cipher)}-cbc`, cipher.key, iv)
    .setAutoPadding(false)
    .update(body);
  return Buffer.concat([head, sealed, hmac(cipher.authKey, icv.length, head, sealed, highBytes)]);
}

/** The packet in the clear, or undefined when it is not authentic. It must pass `fitsCipher`. */
export function openEsp(cipher: EspCipher, sealed: Buffer, high: number | undefined): Buffer | undefined {
  const { head, iv, body, icv, highBytes } = split(cipher, sealed, high);
  if (cipher.name === 'aes-gcm') {
    const gcm = createDecipheriv(...gcmArguments(cipher, iv))
      .setAAD(gcmAssociatedData(head, highBytes))
      .setAuthTag(icv);
    try {
      return Buffer.concat([head, gcm.update(body), gcm.final(), icv]);
    } catch {
      return undefined;
    }
  }
  if (!timingSafeEqual(icv, hmac(cipher.authKey, icv.length, head, body, highBytes))) return undefined;
  return Buffer.concat([
    head,
    createDecipheriv(`aes-${aesKeyBits(cipher)}-cbc`, cipher.key, iv)
      .setAutoPadding(false)
      .update(body),
    icv,
  ]);
}
