import { toNumber } from '../../sim/instant.js';
import { NsCell } from '../../sim/ns-cell.js';
import {
  type PortIdentity,
  PTP_FLAG,
  type PtpMessage,
  type ResponseBody,
  type TimestampBody,
} from '../../wire/ptp.js';
import { intervalNs, statedInterval } from '../config.js';
import type { PortContext } from './context.js';
import { DelayRequester } from './delay-requester.js';
import type { ForeignMaster } from './foreign-masters.js';
import { Measurement } from './measurement.js';
import type { PeerDelay } from './peer-delay.js';

type Stamped = PtpMessage<TimestampBody>;

/** What a port does while it follows a master: pairs each Sync with its Follow_Up, and reports the offset. */
export class Slave {
  /** Undefined while it follows none. */
  master: PortIdentity | undefined;
  readonly #measurement = new Measurement();
  readonly #delay: DelayRequester;
  /** The Sync that awaits its Follow_Up; the time of its arrival is undefined while none does. */
  readonly #syncReceived = new NsCell();
  #syncId = 0;
  #syncCorrectionNs = 0;
  /** One that overtook its Sync, and until when that Sync can come. */
  #followUp: Stamped | undefined;
  #followUpUntilNs = 0;

  constructor(
    private readonly port: PortContext,
    private readonly peerDelay: PeerDelay | undefined,
    private readonly listener: { sampled(): void },
  ) {
    this.#delay = new DelayRequester(port, this.#measurement);
  }

  get pathDelayNs(): number | undefined {
    return this.peerDelay ? this.peerDelay.delayNs : this.#measurement.pathDelayNs.value;
  }

  start({ sender, address }: ForeignMaster): void {
    this.stop();
    this.master = sender;
    if (!this.peerDelay) this.#delay.start(address);
  }

  stop(): void {
    this.master = this.#syncReceived.ns = this.#followUp = undefined;
    this.#delay.stop();
    this.#measurement.reset();
  }

  /** The time between Syncs, by the word of one of them or of its Follow_Up. */
  syncIntervalNs({ logMessageInterval }: PtpMessage): number {
    return intervalNs(statedInterval(logMessageInterval, this.port.config.logSyncInterval));
  }

  receiveSync(sync: Stamped, stampNs: bigint): void {
    const followUp = this.#followUp;
    const receivedNs = this.port.clock.toDomain(stampNs);
    this.#syncReceived.ns = this.#followUp = undefined;
    if (receivedNs === undefined) return;
    if (!(sync.flags & PTP_FLAG.TWO_STEP)) this.#measure(sync, receivedNs, 0);
    else if (
      followUp?.sequenceId === sync.sequenceId &&
      this.port.owner.scheduler.nowNs() < this.#followUpUntilNs
    )
      this.#measure(followUp, receivedNs, sync.correctionNs);
    else {
      this.#syncReceived.ns = receivedNs;
      this.#syncId = sync.sequenceId;
      this.#syncCorrectionNs = sync.correctionNs;
    }
  }

  receiveFollowUp(followUp: Stamped): void {
    const receivedNs = this.#syncReceived.ns;
    this.#syncReceived.ns = undefined;
    if (receivedNs !== undefined && this.#syncId === followUp.sequenceId)
      return this.#measure(followUp, receivedNs, this.#syncCorrectionNs);
    this.#followUp = followUp;
    // With no limit, a Follow_Up whose id is one too high would pass for that of the next Sync.
    this.#followUpUntilNs = this.port.owner.scheduler.nowNs() + this.syncIntervalNs(followUp) / 2;
  }

  receiveDelayResponse(response: PtpMessage<ResponseBody>): void {
    this.#delay.receive(response);
  }

  /** `origin` is the message that holds the time at which the Sync left. */
  #measure(origin: Stamped, receivedNs: bigint, syncCorrectionNs: number): void {
    const sentNs = origin.body.timestampNs;
    const correctionNs = origin.correctionNs + syncCorrectionNs;
    this.#measurement.addSync({ sentNs, receivedNs, correctionNs });
    const { pathDelayNs } = this;
    if (pathDelayNs === undefined) return;
    if (this.port.owner.synchronize(toNumber(receivedNs - sentNs) - correctionNs - pathDelayNs, sentNs)) {
      this.#measurement.forgetTrips();
      this.#delay.abandon();
    }
    this.listener.sampled();
  }
}
