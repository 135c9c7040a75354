import {
  type PortIdentity,
  PTP_FLAG,
  type PtpMessage,
  type ResponseBody,
  type TimestampBody,
} from '../../wire/ptp.js';
import type { PortContext } from './context.js';
import { DelayRequester } from './delay-requester.js';
import { Measurement } from './measurement.js';

type Stamped = PtpMessage<TimestampBody>;

/** What a port does while it follows a master: pairs each Sync with its Follow_Up, and reports the offset. */
export class Slave {
  /** Undefined while it follows none. */
  master: PortIdentity | undefined;
  readonly measurement = new Measurement();
  readonly #delay: DelayRequester;
  #sync: Stamped | undefined;
  #syncReceivedNs = 0n;
  /** One that overtook its Sync. */
  #followUp: Stamped | undefined;

  constructor(private readonly port: PortContext) {
    this.#delay = new DelayRequester(port, this.measurement);
  }

  start(master: PortIdentity): void {
    this.stop();
    this.master = master;
    this.#delay.start();
  }

  stop(): void {
    this.master = this.#sync = this.#followUp = undefined;
    this.#delay.stop();
    this.measurement.reset();
  }

  receiveSync(sync: Stamped, receivedNs: bigint): void {
    const followUp = this.#followUp;
    this.#sync = this.#followUp = undefined;
    if (!(sync.flags & PTP_FLAG.TWO_STEP)) this.#measure(sync, receivedNs, 0);
    else if (followUp?.sequenceId === sync.sequenceId) this.#measure(followUp, receivedNs, sync.correctionNs);
    else {
      this.#sync = sync;
      this.#syncReceivedNs = receivedNs;
    }
  }

  receiveFollowUp(followUp: Stamped): void {
    const sync = this.#sync;
    if (sync?.sequenceId === followUp.sequenceId) {
      this.#sync = undefined;
      this.#measure(followUp, this.#syncReceivedNs, sync.correctionNs);
    } else this.#followUp = followUp;
  }

  receiveDelayResponse(response: PtpMessage<ResponseBody>): void {
    this.#delay.receive(response);
  }

  /** `origin` is the message that holds the time at which the Sync left. */
  #measure(origin: Stamped, receivedNs: bigint, syncCorrectionNs: number): void {
    const sentNs = origin.body.timestampNs;
    const offsetNs = this.measurement.addSync({
      sentNs,
      receivedNs,
      correctionNs: origin.correctionNs + syncCorrectionNs,
    });
    if (offsetNs === undefined || !this.port.owner.synchronize(offsetNs, sentNs)) return;
    this.measurement.forgetTrips();
    this.#delay.abandon();
  }
}
