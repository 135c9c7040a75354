import { NO_INTERVAL, type PtpMessage, type ResponseBody } from '../../wire/ptp.js';
import { type Address, intervalNs, statedInterval } from '../config.js';
import type { Timer } from '../io.js';
import { nextSequenceId, type PortContext } from './context.js';
import type { Measurement } from './measurement.js';

const DELAY_REQ = { type: 'Delay_Req', timestampNs: 0n } as const;
/** On a long path, this many requests can be under way at once. */
const MAX_OPEN = 16;

/** A request, until both its TX stamp and its answer have come, in either order. */
interface Exchange {
  readonly sequenceId: number;
  sentNs: bigint | undefined;
  response: PtpMessage<ResponseBody> | undefined;
}

/** The client's half of the end-to-end delay mechanism. */
export class DelayRequester {
  readonly #timer: Timer;
  readonly #open: (Exchange | undefined)[] = new Array<undefined>(MAX_OPEN).fill(undefined);
  #sequenceId = -1;
  #logInterval = 0;
  /** Undefined is multicast. */
  #to: Address | undefined;

  constructor(
    private readonly port: PortContext,
    private readonly measurement: Measurement,
  ) {
    this.#timer = port.owner.scheduler.timer(this.#request, this);
  }

  start(master: Address): void {
    const { addressing, logMinDelayReqInterval } = this.port.config;
    this.#to = addressing === 'multicast' ? undefined : master;
    this.#logInterval = logMinDelayReqInterval;
    this.#schedule();
  }

  stop(): void {
    this.#timer.stop();
    this.abandon();
  }

  /** Forgets the requests that are under way. */
  abandon(): void {
    this.#open.fill(undefined);
  }

  receive(response: PtpMessage<ResponseBody>): void {
    if (response.body.requestingPort !== this.port.identity) return;
    const exchange = this.#open[response.sequenceId % MAX_OPEN];
    if (exchange?.sequenceId !== response.sequenceId) return;
    this.#logInterval = statedInterval(response.logMessageInterval, this.#logInterval);
    exchange.response = response;
    this.#complete(exchange);
  }

  /** The standard spreads requests evenly over twice the interval, so that clients do not send in step. */
  #schedule(): void {
    const { scheduler } = this.port.owner;
    this.#timer.start(2 * scheduler.random() * intervalNs(this.#logInterval));
  }

  #request(): void {
    const { port } = this;
    this.#schedule();
    const sequenceId = (this.#sequenceId = nextSequenceId(this.#sequenceId));
    const exchange: Exchange = { sequenceId, sentNs: undefined, response: undefined };
    this.#open[sequenceId % MAX_OPEN] = exchange;
    const onStamp = (stampNs: bigint): void => {
      exchange.sentNs = port.clock.toDomain(stampNs);
      this.#complete(exchange);
    };
    port.send(DELAY_REQ, sequenceId, NO_INTERVAL, { to: this.#to, onStamp });
  }

  #complete(exchange: Exchange): void {
    const { sequenceId, sentNs, response } = exchange;
    if (sentNs === undefined || !response || this.#open[sequenceId % MAX_OPEN] !== exchange) return;
    this.#open[sequenceId % MAX_OPEN] = undefined;
    this.measurement.addDelayRequest({
      sentNs,
      receivedNs: response.body.timestampNs,
      correctionNs: response.correctionNs,
    });
  }
}
