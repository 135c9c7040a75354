import { NO_INTERVAL, PTP_FLAG, type PtpMessage, type ResponseBody } from '../../wire/ptp.js';
import { type Address, intervalNs } from '../config.js';
import type { Timer } from '../io.js';
import { nextSequenceId, type PortContext, replyAddress } from './context.js';
import { MovingMedian } from './median.js';

const PDELAY_REQ = { type: 'Pdelay_Req', timestampNs: 0n } as const;
/** gPTP's `allowedLostResponses`. */
const ALLOWED_LOST_RESPONSES = 3;
/** Rates further apart than this are taken for a step of one of the clocks. */
const LARGEST_RATE_DIFFERENCE = 1e-3;

type Response = PtpMessage<ResponseBody>;

/** A request, until its TX stamp and its answers have come, in any order. */
interface Exchange {
  sentNs?: bigint;
  response?: Response;
  receivedNs?: bigint;
  followUp?: Response;
}

/** Both halves of the peer delay mechanism, which runs whatever the port's role: IEEE 1588 clause 11.4. */
export class PeerDelay {
  readonly #timer: Timer;
  readonly #delayNs = new MovingMedian();
  #sequenceId = -1;
  #exchange: Exchange | undefined;
  #lostResponses = 0;
  /** When the last response left the peer and arrived here. */
  #last: { leftNs: bigint; receivedNs: bigint } | undefined;

  constructor(private readonly port: PortContext) {
    this.#timer = port.owner.scheduler.timer(this.#request, this);
  }

  get delayNs(): number | undefined {
    return this.#delayNs.value;
  }

  /** A random start keeps the two ends, and the Syncs, from wanting a NIC's one TX slot at the same moment. */
  start(): void {
    const { config, owner } = this.port;
    this.#timer.start(owner.scheduler.random() * intervalNs(config.logMinPdelayReqInterval));
  }

  stop(): void {
    this.#timer.stop();
    this.#exchange = undefined;
    this.#forgetPeer();
  }

  answer(request: PtpMessage, from: Address, stampNs: bigint): void {
    const { port } = this;
    const { sourcePort: requestingPort, sequenceId, correctionNs } = request;
    const to = replyAddress(request, from);
    if (port.config.oneStep)
      return port.send({ type: 'Pdelay_Resp', timestampNs: 0n, requestingPort }, sequenceId, NO_INTERVAL, {
        correctionNs,
        to,
      });
    const onStamp = (timestampNs: bigint): void =>
      port.send({ type: 'Pdelay_Resp_Follow_Up', timestampNs, requestingPort }, sequenceId, NO_INTERVAL, {
        correctionNs,
        to,
      });
    port.send({ type: 'Pdelay_Resp', timestampNs: stampNs, requestingPort }, sequenceId, NO_INTERVAL, {
      flags: PTP_FLAG.TWO_STEP,
      to,
      onStamp,
    });
  }

  /** Takes a Pdelay_Resp with its stamp, or its follow-up. Of several peers, the first to answer counts. */
  receive(message: Response, stampNs?: bigint): void {
    const exchange = this.#exchange;
    if (
      !exchange ||
      message.body.requestingPort !== this.port.identity ||
      message.sequenceId !== this.#sequenceId
    )
      return;
    if (message.body.type === 'Pdelay_Resp') {
      exchange.response ??= message;
      exchange.receivedNs ??= stampNs;
    } else exchange.followUp = message;
    this.#complete(exchange);
  }

  #request(): void {
    const { port } = this;
    const logInterval = port.config.logMinPdelayReqInterval;
    this.#timer.start(intervalNs(logInterval));
    if (this.#exchange && ++this.#lostResponses > ALLOWED_LOST_RESPONSES) this.#forgetPeer();
    const exchange: Exchange = (this.#exchange = {});
    this.#sequenceId = nextSequenceId(this.#sequenceId);
    const onStamp = (stampNs: bigint): void => {
      exchange.sentNs = stampNs;
      if (exchange === this.#exchange) this.#complete(exchange);
    };
    port.send(PDELAY_REQ, this.#sequenceId, port.owner.config.rules.gptp ? logInterval : NO_INTERVAL, {
      onStamp,
    });
  }

  #complete({ sentNs, response, receivedNs, followUp }: Exchange): void {
    if (sentNs === undefined || !response || receivedNs === undefined) return;
    let turnaroundNs = response.correctionNs;
    if (response.flags & PTP_FLAG.TWO_STEP) {
      if (followUp?.sourcePort !== response.sourcePort) return;
      const leftNs = followUp.body.timestampNs;
      turnaroundNs += Number(leftNs - response.body.timestampNs) + followUp.correctionNs;
      turnaroundNs /= this.#neighbourRateRatio(leftNs, receivedNs);
    }
    this.#exchange = undefined;
    this.#lostResponses = 0;
    this.#delayNs.add((Number(receivedNs - sentNs) - turnaroundNs) / 2);
    this.#judgeLink();
  }

  /** The peer times its turnaround on its own clock. */
  #neighbourRateRatio(leftNs: bigint, receivedNs: bigint): number {
    const last = this.#last;
    this.#last = { leftNs, receivedNs };
    const ratio = last ? Number(leftNs - last.leftNs) / Number(receivedNs - last.receivedNs) : 1;
    return Math.abs(ratio - 1) < LARGEST_RATE_DIFFERENCE ? ratio : 1;
  }

  #forgetPeer(): void {
    this.#last = undefined;
    this.#delayNs.reset();
    this.#judgeLink();
  }

  #judgeLink(): void {
    const { port } = this;
    if (port.owner.config.rules.gptp) port.capable = (this.delayNs ?? Infinity) <= port.config.maxPeerDelayNs;
  }
}
