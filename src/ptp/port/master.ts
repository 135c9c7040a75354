import { PTP_FLAG, type PtpMessage } from '../../wire/ptp.js';
import { intervalNs } from '../config.js';
import type { Timer } from '../io.js';
import { nextSequenceId, type PortContext } from './context.js';

const SYNC = { type: 'Sync', timestampNs: 0n } as const;

/** What a port does while it serves: Announce, Sync with Follow_Up, and Delay_Resp. */
export class Master {
  readonly #announceTimer: Timer;
  readonly #syncTimer: Timer;
  #announceId = -1;
  #syncId = -1;

  constructor(private readonly port: PortContext) {
    this.#announceTimer = port.owner.scheduler.timer(() => this.#announce());
    this.#syncTimer = port.owner.scheduler.timer(() => this.#sync());
  }

  start(): void {
    this.#announceTimer.start(0);
    this.#syncTimer.start(0);
  }

  stop(): void {
    this.#announceTimer.stop();
    this.#syncTimer.stop();
  }

  answerDelayRequest({ sourcePort, sequenceId, correctionNs }: PtpMessage, receivedNs: bigint): void {
    const { port } = this;
    const body = { type: 'Delay_Resp', timestampNs: receivedNs, requestingPort: sourcePort } as const;
    port.transport.sendGeneral(
      port.message(body, sequenceId, port.owner.config.logMinDelayReqInterval, 0, correctionNs),
    );
  }

  #announce(): void {
    const { port } = this;
    const { announceBody, announceFlags, config } = port.owner;
    this.#announceTimer.start(intervalNs(config.logAnnounceInterval));
    this.#announceId = nextSequenceId(this.#announceId);
    port.transport.sendGeneral(
      port.message(announceBody, this.#announceId, config.logAnnounceInterval, announceFlags),
    );
  }

  #sync(): void {
    const { port } = this;
    const { logSyncInterval } = port.owner.config;
    this.#syncTimer.start(intervalNs(logSyncInterval));
    const id = (this.#syncId = nextSequenceId(this.#syncId));
    port.transport.sendEvent(port.message(SYNC, id, logSyncInterval, PTP_FLAG.TWO_STEP), (stampNs) => {
      const body = { type: 'Follow_Up', timestampNs: port.domainTime(stampNs) } as const;
      port.transport.sendGeneral(port.message(body, id, logSyncInterval));
    });
  }
}
