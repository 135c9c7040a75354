import { classifyPtp, type PtpClass } from '../wire/classify.js';
import { addCorrection, setOriginTimestamp } from '../wire/correction.js';
import type { TxType } from './hwtstamp.js';

const MESSAGE = { SYNC: 0, PDELAY_REQ: 2, PDELAY_RESP: 3 } as const;
/** Offsets in a PTP version 2 message. */
const AT = { sourcePort: 20, sequenceId: 30, timestamp: 34, requestingPort: 44 } as const;
const PORT_IDENTITY_LENGTH = 10;
const TIMESTAMP_LENGTH = 10;
/** How many unanswered Pdelay_Req messages a NIC remembers. */
const MAX_REQUESTS = 256;

/** Whether a NIC with this `tx_type` writes the time into this type of message. */
export const isOneStep = (txType: TxType, messageType: number): boolean =>
  messageType === MESSAGE.SYNC
    ? txType === 'ONESTEP_SYNC' || txType === 'ONESTEP_P2P'
    : messageType === MESSAGE.PDELAY_RESP && txType === 'ONESTEP_P2P';

/** The message in a frame, if a NIC with this `tx_type` writes the time into it. */
export function oneStepMessage(txType: TxType, frame: Buffer): PtpClass | undefined {
  if (txType !== 'ONESTEP_SYNC' && txType !== 'ONESTEP_P2P') return undefined;
  const message = classifyPtp(frame);
  if (!message?.event || message.version !== 2 || !isOneStep(txType, message.messageType)) return undefined;
  const shortest =
    message.messageType === MESSAGE.SYNC
      ? AT.timestamp + TIMESTAMP_LENGTH
      : AT.requestingPort + PORT_IDENTITY_LENGTH;
  return frame.length - message.at >= shortest ? message : undefined;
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
    if (message.messageType === MESSAGE.SYNC) return setOriginTimestamp(frame, message, stampNs);
    const exchange = exchangeOf(frame, message.at, AT.requestingPort);
    const turnaroundNs = stampNs - (this.#requests.get(exchange) ?? stampNs);
    this.#requests.delete(exchange);
    return addCorrection(frame, message, Number(turnaroundNs));
  }
}

function exchangeOf(frame: Buffer, at: number, portAt: number): string {
  const port = frame.toString('hex', at + portAt, at + portAt + PORT_IDENTITY_LENGTH);
  return `${port} ${frame.readUInt16BE(at + AT.sequenceId)}`;
}
