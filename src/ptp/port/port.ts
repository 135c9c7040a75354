import { type Negotiation, parseNegotiation } from '../../wire/ptp-tlv.js';
import {
  CORRECTION_OVERFLOW_NS,
  isPeerType,
  isTargeted,
  type ManagementBody,
  portIdentity,
  type PtpMessage,
  type ResponseBody,
  type SignalingBody,
  type TimestampBody,
} from '../../wire/ptp.js';
import type { Announce, Recommendation } from '../bmca.js';
import { type Address, intervalNs, type PortConfig } from '../config.js';
import type { Receiver, Timer } from '../io.js';
import type { SteeredClock } from '../steered-clock.js';
import { PortContext, type PortOwner } from './context.js';
import { type ForeignMaster, ForeignMasters } from './foreign-masters.js';
import { Master } from './master.js';
import { PeerDelay } from './peer-delay.js';
import { Slave } from './slave.js';
import { isFollowing, isRunning, nextState, type PortEvent, type PortState } from './states.js';
import { UnicastGrantor } from './unicast-grantor.js';
import { UnicastRequester } from './unicast-requester.js';

/** gPTP's `syncReceiptTimeout`, in Sync intervals. */
const SYNC_RECEIPT_TIMEOUT = 3;

/** One PTP port: keeps its state, and hands each message to the part whose job it is. */
export class Port implements Receiver {
  readonly context: PortContext;
  readonly peerDelay: PeerDelay | undefined;
  state: PortState = 'INITIALIZING';
  readonly #slave: Slave;
  readonly grantor: UnicastGrantor;
  /** The best master that it hears. */
  best: ForeignMaster | undefined;
  /** Whether it has only just come up, and is waiting to hear who else is there. */
  listening = false;
  readonly #foreignMasters: ForeignMasters;
  readonly #master: Master;
  readonly #requester: UnicastRequester | undefined;
  readonly #announceTimeout: Timer;
  readonly #qualification: Timer;
  readonly #syncTimeout: Timer | undefined;

  constructor(
    private readonly owner: PortOwner,
    portNumber: number,
    private readonly config: PortConfig,
    clock: SteeredClock,
  ) {
    const { scheduler } = owner;
    const context = (this.context = new PortContext(
      owner,
      portIdentity(owner.identity, portNumber),
      config,
      clock,
    ));
    this.peerDelay = config.delayMechanism === 'P2P' ? new PeerDelay(context) : undefined;
    this.#foreignMasters = new ForeignMasters(context);
    this.#master = new Master(context);
    this.#slave = new Slave(context, this.peerDelay, this);
    this.grantor = new UnicastGrantor(context, this.#master);
    this.#requester =
      config.servers.length > 0 && !config.masterOnly ? new UnicastRequester(context) : undefined;
    this.#announceTimeout = scheduler.timer(() => {
      if (this.best) owner.counters.announceTimeouts++;
      this.listening = false;
      this.#chooseBest(scheduler.nowNs());
      owner.decide();
    });
    this.#qualification = scheduler.timer(() => this.#dispatch('qualified'));
    this.#syncTimeout = owner.config.rules.gptp && scheduler.timer(() => this.#forgetMasters());
  }

  get pathDelayNs(): number | undefined {
    return this.#slave.pathDelayNs;
  }

  linkChanged(up: boolean): void {
    if (!up) return this.#halt('link-down');
    if (!this.#dispatch('link-up')) return;
    const { config, owner } = this;
    this.peerDelay?.start();
    this.#requester?.start();
    this.listening = owner.config.role !== 'server';
    if (!this.listening) return owner.decide();
    // The random part keeps ports that came up together from all starting to serve at once.
    const intervals = config.announceReceiptTimeout + owner.scheduler.random();
    this.#announceTimeout.start(intervals * intervalNs(config.logAnnounceInterval));
  }

  disable(): void {
    this.#halt('disable');
  }

  /** The servo has had an offset. */
  sampled(): void {
    this.#dispatch(this.context.clock.servo.state);
  }

  apply(recommendation: Recommendation): void {
    const master = recommendation === 'slave' ? this.best : undefined;
    if (master && master.sender === this.#slave.master) return;
    // gPTP has no PRE_MASTER, and a port that can never follow closes no loop.
    const waits = !this.owner.config.rules.gptp && !this.config.masterOnly;
    this.#dispatch(recommendation === 'master' && !waits ? 'grandmaster' : recommendation);
    this.#requester?.choose(master?.address);
    this.#syncTimeout?.stop();
    if (master) this.#slave.start(master);
  }

  receive(message: PtpMessage, from: Address, stampNs: bigint | undefined): void {
    const { context, owner, peerDelay } = this;
    const { type } = message.body;
    if (
      !isRunning(this.state) ||
      message.domain !== context.domain ||
      message.majorSdoId !== context.majorSdoId
    )
      return;
    if (!context.capable && !isPeerType(type) && type !== 'Management') return;
    if (message.correctionNs === CORRECTION_OVERFLOW_NS) return;
    const fromMaster = message.sourcePort === this.#slave.master;
    switch (type) {
      case 'Announce':
        return this.#receiveAnnounce(message as Announce, from);
      case 'Sync':
        if (!fromMaster || !this.#stamped(stampNs)) return;
        this.#syncTimeout?.start(SYNC_RECEIPT_TIMEOUT * this.#slave.syncIntervalNs(message));
        return this.#slave.receiveSync(message as PtpMessage<TimestampBody>, stampNs);
      case 'Follow_Up':
        if (fromMaster) this.#slave.receiveFollowUp(message as PtpMessage<TimestampBody>);
        return;
      case 'Delay_Req':
        if (this.state === 'MASTER' && !peerDelay && this.#stamped(stampNs))
          this.#master.answerDelayRequest(message, from, stampNs);
        return;
      case 'Delay_Resp':
        if (fromMaster) this.#slave.receiveDelayResponse(message as PtpMessage<ResponseBody>);
        return;
      case 'Pdelay_Req':
        if (peerDelay && this.#stamped(stampNs)) peerDelay.answer(message, from, stampNs);
        return;
      case 'Pdelay_Resp':
        if (peerDelay && this.#stamped(stampNs))
          peerDelay.receive(message as PtpMessage<ResponseBody>, stampNs);
        return;
      case 'Pdelay_Resp_Follow_Up':
        return peerDelay?.receive(message as PtpMessage<ResponseBody>);
      case 'Signaling':
        return this.#negotiate(message as PtpMessage<SignalingBody>, from);
      case 'Management':
        return owner.manage(message as PtpMessage<ManagementBody>, this, from);
    }
  }

  #stamped(stampNs: bigint | undefined): stampNs is bigint {
    if (stampNs === undefined) this.owner.counters.missingRxStamps++;
    return stampNs !== undefined;
  }

  #receiveAnnounce(announce: Announce, from: Address): void {
    if (this.config.masterOnly) return;
    const nowNs = this.owner.scheduler.nowNs();
    const before = this.best;
    this.#requester?.heard(from, nowNs);
    this.#foreignMasters.add(announce, from, nowNs);
    this.#chooseBest(nowNs);
    if (this.best !== before) this.owner.decide();
  }

  #negotiate({ body, tlvs, sourcePort }: PtpMessage<SignalingBody>, from: Address): void {
    if (!isTargeted(body.targetPort, this.context.identity)) return;
    const answers: Negotiation[] = [];
    for (const step of tlvs.map(parseNegotiation)) {
      if (step?.action === 'request') answers.push(this.grantor.request(step, from));
      if (step?.action === 'grant' || step?.action === 'cancel') this.#requester?.receive(step, from);
      if (step?.action !== 'cancel') continue;
      this.grantor.cancel(step, from);
      answers.push({ ...step, action: 'acknowledge' });
    }
    this.context.negotiate(answers, sourcePort, from);
  }

  #chooseBest(nowNs: number): void {
    this.best = this.#foreignMasters.best(nowNs);
    if (this.best) this.#announceTimeout.start(this.best.expiresAtNs - nowNs);
  }

  #halt(event: PortEvent): void {
    if (!this.#dispatch(event)) return;
    this.peerDelay?.stop();
    this.#requester?.stop();
    this.grantor.stop();
    this.#forgetMasters();
  }

  #forgetMasters(): void {
    this.#announceTimeout.stop();
    this.#foreignMasters.clear();
    this.best = undefined;
    this.listening = false;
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
    if (this.state === 'PRE_MASTER')
      this.#qualification.start((this.owner.stepsRemoved + 1) * intervalNs(this.config.logAnnounceInterval));
    return true;
  }
}
