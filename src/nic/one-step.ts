import { NS_PER_S } from '../sim/units.js';
import { addBytes, finishChecksum } from '../wire/checksum.js';
import { classifyPtp, type PtpClass } from '../wire/classify.js';
import type { TxType } from './hwtstamp.js';

const MESSAGE = { SYNC: 0, PDELAY_REQ: 2, PDELAY_RESP: 3 } as const;
/** Offsets in a PTP version 2 message. */
const AT = { correction: 8, sourcePort: 20, sequenceId: 30, timestamp: 34, requestingPort: 44 } as const;
const PORT_IDENTITY_LENGTH = 10;
const TIMESTAMP_LENGTH = 10;
const UDP_CHECKSUM_AT = 6;
/** How many unanswered Pdelay_Req messages a NIC remembers. */
const MAX_REQUESTS = 256;

/** The message in a frame, if a NIC with this `tx_type` writes the time into it. */
export function oneStepMessage(txType: TxType, frame: Buffer): PtpClass | undefined {
  if (txType !== 'ONESTEP_SYNC' && txType !== 'ONESTEP_P2P') return undefined;
  const message = classifyPtp(frame);
  if (!message?.event || message.version !== 2) return undefined;
  const length = frame.length - message.at;
  const rewritten =
    message.messageType === MESSAGE.SYNC
      ? length >= AT.timestamp + TIMESTAMP_LENGTH
      : message.messageType === MESSAGE.PDELAY_RESP &&
        txType === 'ONESTEP_P2P' &&
        length >= AT.requestingPort + PORT_IDENTITY_LENGTH;
  return rewritten ? message : undefined;
}

/** Writes the time into PTP messages as they leave. */
export class OneStep {
  /** When each Pdelay_Req came, by its port and sequence id, oldest first. */
  readonly #requests = new Map<string, bigint>();

  noteArrival(frame: Buffer, stampNs: bigint): void {
    const message = classifyPtp(frame);
    if (!message?.event || message.version !== 2 || message.messageType !== MESSAGE.PDELAY_REQ) return;
    this.#requests.set(exchangeOf(frame, message.at, AT.sourcePort), stampNs);
    if (this.#requests.size > MAX_REQUESTS) this.#requests.delete(this.#requests.keys().next().value ?? '');
  }

  /** A Sync gets its originTimestamp. A Pdelay_Resp gets the turnaround time added to its correctionField. */
  rewrite(frame: Buffer, message: PtpClass, stampNs: bigint): Buffer {
    const { at } = message;
    const bytes = Buffer.from(frame);
    if (message.messageType === MESSAGE.SYNC) {
      const ns = stampNs < 0n ? 0n : stampNs;
      bytes.writeUIntBE(Number(BigInt.asUintN(48, ns / NS_PER_S)), at + AT.timestamp, 6);
      bytes.writeUInt32BE(Number(ns % NS_PER_S), at + AT.timestamp + 6);
    } else {
      const exchange = exchangeOf(frame, at, AT.requestingPort);
      const turnaroundNs = stampNs - (this.#requests.get(exchange) ?? stampNs);
      this.#requests.delete(exchange);
      const correction = frame.readBigInt64BE(at + AT.correction) + (turnaroundNs << 16n);
      bytes.writeBigInt64BE(BigInt.asIntN(64, correction), at + AT.correction);
    }
    if (message.layer === 'L4') mendChecksum(frame, bytes, message);
    return bytes;
  }
}

function exchangeOf(frame: Buffer, at: number, portAt: number): string {
  const port = frame.toString('hex', at + portAt, at + portAt + PORT_IDENTITY_LENGTH);
  return `${port} ${frame.readUInt16BE(at + AT.sequenceId)}`;
}

/** By the difference alone (RFC 1624), as hardware does: a wrong checksum stays wrong, and none stays none. */
function mendChecksum(before: Buffer, after: Buffer, { at, layout }: PtpClass): void {
  const checksumAt = layout.transportAt + UDP_CHECKSUM_AT;
  const checksum = before.readUInt16BE(checksumAt);
  if (checksum === 0) return;
  const end = at + AT.timestamp + TIMESTAMP_LENGTH;
  const rest = (checksum ^ 0xffff) + finishChecksum(addBytes(0, before, at, end));
  after.writeUInt16BE(finishChecksum(addBytes(rest, after, at, end)) || 0xffff, checksumAt);
}
