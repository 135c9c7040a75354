import {
  portIdentity,
  type PortIdentity,
  PTP_FLAG,
  type PtpMessage,
  type ResponseBody,
  type TimestampBody,
} from '../../wire/ptp.js';
import type { Announce, Recommendation } from '../bmca.js';
import { intervalNs } from '../config.js';
import type { Receiver, Timer, Transport } from '../io.js';
import { PortContext, type PortOwner } from './context.js';
import { ForeignMasters } from './foreign-masters.js';
import { Master } from './master.js';
import { Slave } from './slave.js';
import { isFollowing, isRunning, nextState, type PortEvent, type PortState } from './states.js';

/** One PTP port: keeps its state, and hands each message to the part whose job it is. */
export class Port implements Receiver {
  readonly identity: PortIdentity;
  state: PortState = 'INITIALIZING';
  /** The latest Announce of the best master that it hears. */
  best: Announce | undefined;
  readonly #context: PortContext;
  readonly #foreignMasters: ForeignMasters;
  readonly #master: Master;
  readonly #slave: Slave;
  readonly #announceTimeout: Timer;

  constructor(
    private readonly owner: PortOwner,
    portNumber: number,
    transport: Transport,
  ) {
    this.identity = portIdentity(owner.identity, portNumber);
    this.#context = new PortContext(owner, this.identity, transport);
    this.#foreignMasters = new ForeignMasters(owner.config);
    this.#master = new Master(this.#context);
    this.#slave = new Slave(this.#context);
    this.#announceTimeout = owner.scheduler.timer(() => {
      if (this.best) owner.counters.announceTimeouts++;
      this.#chooseBest(owner.scheduler.nowNs());
      owner.decide();
    });
  }

  get pathDelayNs(): number | undefined {
    return this.#slave.measurement.pathDelayNs;
  }

  linkChanged(up: boolean): void {
    if (!up) return this.#halt('link-down');
    if (!this.#dispatch('link-up')) return;
    const { config, scheduler } = this.owner;
    if (config.role === 'server') return this.owner.decide();
    // The random part keeps ports that came up together from all starting to serve at once.
    const intervals = config.announceReceiptTimeout + scheduler.random();
    this.#announceTimeout.start(intervals * intervalNs(config.logAnnounceInterval));
  }

  disable(): void {
    this.#halt('disable');
  }

  apply(recommendation: Recommendation): void {
    const master = recommendation === 'slave' ? this.best?.sourcePort : undefined;
    if (master !== undefined && master === this.#slave.master) return;
    this.#dispatch(recommendation);
    if (master !== undefined) this.#slave.start(master);
  }

  setCalibrated(locked: boolean): void {
    this.#dispatch(locked ? 'locked' : 'unlocked');
  }

  receive(message: PtpMessage, stampNs: bigint | undefined): void {
    if (!isRunning(this.state) || message.domain !== this.owner.config.domain || message.majorSdoId !== 0)
      return;
    const fromMaster = message.sourcePort === this.#slave.master;
    switch (message.body.type) {
      case 'Announce':
        return this.#receiveAnnounce(message as Announce);
      case 'Sync':
        if (fromMaster && this.#stamped(stampNs))
          this.#slave.receiveSync(message as PtpMessage<TimestampBody>, this.#context.domainTime(stampNs));
        return;
      case 'Follow_Up':
        if (fromMaster) this.#slave.receiveFollowUp(message as PtpMessage<TimestampBody>);
        return;
      case 'Delay_Req':
        if (this.state === 'MASTER' && this.#stamped(stampNs))
          this.#master.answerDelayRequest(message, this.#context.domainTime(stampNs));
        return;
      case 'Delay_Resp':
        if (fromMaster) this.#slave.receiveDelayResponse(message as PtpMessage<ResponseBody>);
        return;
    }
  }

  #stamped(stampNs: bigint | undefined): stampNs is bigint {
    if (stampNs === undefined) this.owner.counters.missingRxStamps++;
    return stampNs !== undefined;
  }

  #receiveAnnounce(announce: Announce): void {
    const { config, identity, scheduler } = this.owner;
    if (config.role === 'server' || announce.flags & PTP_FLAG.ALTERNATE_MASTER) return;
    if (announce.sourcePort.startsWith(identity) || announce.body.grandmaster.identity === identity) return;
    const nowNs = scheduler.nowNs();
    const before = this.best;
    this.#foreignMasters.add(announce, nowNs);
    this.#chooseBest(nowNs);
    if (this.best !== before) this.owner.decide();
  }

  #chooseBest(nowNs: number): void {
    const record = this.#foreignMasters.best(nowNs);
    this.best = record?.announce;
    if (record) this.#announceTimeout.start(record.expiresAtNs - nowNs);
  }

  #halt(event: PortEvent): void {
    if (!this.#dispatch(event)) return;
    this.#announceTimeout.stop();
    this.#foreignMasters.clear();
    this.best = undefined;
    this.owner.decide();
  }

  /** Returns whether the state changed. */
  #dispatch(event: PortEvent): boolean {
    const before = this.state;
    this.state = nextState(before, event);
    if (this.state === before) return false;
    if (before === 'MASTER') this.#master.stop();
    if (!isFollowing(this.state)) this.#slave.stop();
    if (this.state === 'MASTER') this.#master.start();
    return true;
  }
}
