import { FOLLOW_UP_INFORMATION } from '../../wire/ptp-tlv.js';
import { NO_INTERVAL, NO_TLVS, PTP_FLAG, type PtpMessage, type Tlv } from '../../wire/ptp.js';
import { type Address, intervalNs } from '../config.js';
import type { Timer } from '../io.js';
import { nextSequenceId, type PortContext, replyAddress } from './context.js';

const SYNC = { type: 'Sync', timestampNs: 0n } as const;

/** The messages that a master sends unasked. */
export type StreamType = 'Announce' | 'Sync';

/** One kind of message, to one address or (undefined) to the group. */
export interface Stream {
  readonly type: StreamType;
  readonly to: Address | undefined;
  readonly logInterval: number;
  sequenceId: number;
}

/** What a port does while it serves: Announce, Sync with Follow_Up, and Delay_Resp. */
export class Master {
  #serving = false;
  readonly #multicastTimers: Timer[];
  readonly #followUpTlvs: readonly Tlv[];

  constructor(private readonly port: PortContext) {
    const { addressing, logAnnounceInterval, logSyncInterval } = port.config;
    this.#followUpTlvs = port.owner.config.rules.gptp ? [FOLLOW_UP_INFORMATION] : NO_TLVS;
    this.#multicastTimers =
      addressing === 'unicast'
        ? []
        : [this.#repeat('Announce', logAnnounceInterval), this.#repeat('Sync', logSyncInterval)];
  }

  start(): void {
    this.#serving = true;
    for (const timer of this.#multicastTimers) timer.start(0);
  }

  stop(): void {
    this.#serving = false;
    for (const timer of this.#multicastTimers) timer.stop();
  }

  /** Sends a stream's next message, if the port is in a state to. */
  sendNext(stream: Stream): void {
    const { port } = this;
    if (!this.#serving || !port.capable) return;
    if (stream.type === 'Sync' && !port.owner.isFitToServe(port.clock)) return;
    stream.sequenceId = nextSequenceId(stream.sequenceId);
    if (stream.type === 'Sync') return this.#sync(stream);
    const { body, flags, tlvs } = port.owner.announcement();
    port.send(body, stream.sequenceId, stream.logInterval, { flags, tlvs, to: stream.to });
  }

  answerDelayRequest(request: PtpMessage, from: Address, stampNs: bigint): void {
    const { port } = this;
    const { sourcePort, sequenceId, correctionNs } = request;
    const timestampNs = port.clock.toDomain(stampNs);
    if (timestampNs === undefined || !port.owner.isFitToServe(port.clock)) return;
    const to = replyAddress(request, from);
    const logInterval = to === undefined ? port.config.logMinDelayReqInterval : NO_INTERVAL;
    port.send({ type: 'Delay_Resp', timestampNs, requestingPort: sourcePort }, sequenceId, logInterval, {
      correctionNs,
      to,
    });
  }

  #repeat(type: StreamType, logInterval: number): Timer {
    const stream = { type, to: undefined, logInterval, sequenceId: -1 };
    const timer = this.port.owner.scheduler.timer(() => {
      timer.start(intervalNs(logInterval));
      this.sendNext(stream);
    });
    return timer;
  }

  #sync({ sequenceId, logInterval, to }: Stream): void {
    const { port } = this;
    const stated = to === undefined ? logInterval : NO_INTERVAL;
    const tlvs = this.#followUpTlvs;
    if (port.config.oneStep) return port.send(SYNC, sequenceId, stated, { to, tlvs });
    const onStamp = (stampNs: bigint): void => {
      const timestampNs = port.clock.toDomain(stampNs);
      if (timestampNs !== undefined)
        port.send({ type: 'Follow_Up', timestampNs }, sequenceId, stated, { to, tlvs });
    };
    port.send(SYNC, sequenceId, stated, { flags: PTP_FLAG.TWO_STEP, to, onStamp });
  }
}
