// As much of IEEE 1588's wire format as the example PTP client needs.

export const SYNC = 0;
const DELAY_REQ = 1;
export const FOLLOW_UP = 8;
export const DELAY_RESP = 9;

const SHORTEST = 44;
const TWO_STEP = 0x02;

export interface PtpMessage {
  readonly type: number;
  readonly domain: number;
  readonly twoStep: boolean;
  readonly correctionNs: bigint;
  /** Only in a Delay_Resp: the port identity, in hex, of whoever asked. */
  readonly requester: string;
  readonly sequenceId: number;
  readonly timestampNs: bigint;
}

export function parsePtp(bytes: Buffer): PtpMessage | undefined {
  if (bytes.length < SHORTEST || (bytes.readUInt8(1) & 0xf) !== 2) return undefined;
  return {
    type: bytes.readUInt8(0) & 0xf,
    domain: bytes.readUInt8(4),
    twoStep: (bytes.readUInt8(6) & TWO_STEP) !== 0,
    correctionNs: bytes.readBigInt64BE(8) >> 16n,
    requester: bytes.toString('hex', 44, 54),
    sequenceId: bytes.readUInt16BE(30),
    timestampNs: BigInt(bytes.readUIntBE(34, 6)) * 1_000_000_000n + BigInt(bytes.readUInt32BE(40)),
  };
}

/** Port 1 of the clock named after this MAC address. */
export function portIdentity(mac: string): string {
  const hex = mac.replaceAll(':', '');
  return `${hex.slice(0, 6)}fffe${hex.slice(6)}0001`;
}

export function delayRequest(source: string, sequenceId: number): Buffer {
  const bytes = Buffer.alloc(SHORTEST);
  bytes.set([DELAY_REQ, 2, 0, SHORTEST]);
  bytes.write(source, 20, 'hex');
  bytes.writeUInt16BE(sequenceId, 30);
  bytes.set([1, 0x7f], 32);
  return bytes;
}
