import type { UtcParameters } from '../sim/leap-seconds.js';
import { packTlv, pathTraceOf, TLV_TYPE } from '../wire/ptp-tlv.js';
import {
  type ClockIdentity,
  type Grandmaster,
  type ManagementBody,
  NO_TLVS,
  portIdentity,
  PTP_FLAG,
  type PtpMessage,
} from '../wire/ptp.js';
import { type Candidate, type Comparison, COMPARISONS, recommend, shouldFollow } from './bmca.js';
import { ClockGroup } from './clock-group.js';
import { type Address, DEFAULTS, type PtpConfig } from './config.js';
import type { LocalClock, Scheduler, Transmitter } from './io.js';
import { Manager } from './management/manager.js';
import { leapOf, OwnTime, type TimeProperties } from './own-time.js';
import type { Announcement, PortOwner } from './port/context.js';
import type { ForeignMaster } from './port/foreign-masters.js';
import { Port } from './port/port.js';
import type { Counters } from './status.js';
import { SteeredClock } from './steered-clock.js';

/** More would not fit in a frame. */
const LONGEST_PATH_TRACE = 170;
const TIME_FLAGS = 0x3f;

export interface InstanceParts {
  readonly config: PtpConfig;
  readonly identity: ClockIdentity;
  /** The clock that stamps for an interface. Interfaces that share one give the same object. */
  readonly clockOf: (interfaceName: string) => LocalClock;
  /** Clocks to keep on time beside those. */
  readonly otherClocks: readonly LocalClock[];
  readonly readUtc: () => UtcParameters;
  readonly scheduler: Scheduler;
  readonly counters: Counters;
  readonly transmitter: Transmitter;
}

/** An ordinary or boundary clock: its data sets, and its choice of master. */
export class Instance implements PortOwner {
  readonly scheduler: Scheduler;
  readonly transmitter: Transmitter;
  /** The master that it follows. */
  parent: ForeignMaster | undefined;
  readonly clocks: ClockGroup;
  /** NaN until measured; a field that holds only numbers changes in place. */
  #offsetNs = NaN;
  /** Whether it has been locked to traceable time, and so has something to hold over. */
  #traced = false;
  readonly own: OwnTime;
  readonly config: PtpConfig;
  readonly identity: ClockIdentity;
  readonly counters: Counters;
  readonly compare: Comparison;
  readonly ports: readonly Port[];
  readonly manager: Manager;

  constructor({
    config,
    identity,
    clockOf,
    otherClocks,
    readUtc,
    scheduler,
    counters,
    transmitter,
  }: InstanceParts) {
    this.config = config;
    this.identity = identity;
    this.scheduler = scheduler;
    this.counters = counters;
    this.transmitter = transmitter;
    this.compare = COMPARISONS[config.rules.comparison];
    this.own = new OwnTime(config, identity, readUtc, scheduler, () => this.decide());
    const members = new Map<LocalClock, SteeredClock>();
    const steered = (local: LocalClock): SteeredClock => {
      const member = members.get(local) ?? new SteeredClock(local);
      members.set(local, member);
      return member;
    };
    this.ports = config.ports.map(
      (port, at) => new Port(this, at + 1, port, steered(clockOf(port.interface))),
    );
    otherClocks.forEach(steered);
    this.clocks = new ClockGroup(steered(clockOf(config.interface)), [...members.values()], scheduler, () =>
      this.parent
        ? this.clocks.leader.servo.state === 'locked'
        : this.clocks.leader.calibrated || this.isGrandmaster,
    );
    this.manager = new Manager(this);
  }

  get isGrandmaster(): boolean {
    return !this.parent && this.ports.some(({ state }) => state === 'MASTER');
  }

  /** Its own description while it follows no master. */
  get grandmaster(): Grandmaster {
    return (this.parent ?? this.own).grandmaster;
  }

  get stepsRemoved(): number {
    return this.parent ? this.parent.stepsRemoved + 1 : 0;
  }

  get offsetNs(): number | undefined {
    return Number.isNaN(this.#offsetNs) ? undefined : this.#offsetNs;
  }

  get pathDelayNs(): number | undefined {
    return this.#slavePort?.pathDelayNs;
  }

  get timeProperties(): TimeProperties {
    if (!this.parent) return this.own.properties;
    const { flags, body } = this.parent.announce;
    return { utcOffsetS: body.currentUtcOffsetS, flags: flags & TIME_FLAGS, timeSource: body.timeSource };
  }

  get #slavePort(): Port | undefined {
    return this.parent && this.ports.find(({ best }) => best === this.parent);
  }

  announcement(): Announcement {
    const { grandmaster, stepsRemoved } = this;
    const { utcOffsetS, flags, timeSource } = this.timeProperties;
    const path = this.config.rules.gptp && [
      ...pathTraceOf(this.parent?.announce.tlvs ?? NO_TLVS),
      this.identity,
    ];
    return {
      body: {
        type: 'Announce',
        timestampNs: 0n,
        currentUtcOffsetS: utcOffsetS,
        grandmaster,
        stepsRemoved,
        timeSource,
      },
      flags,
      tlvs: path && path.length <= LONGEST_PATH_TRACE ? [packTlv(TLV_TYPE.PATH_TRACE, path)] : NO_TLVS,
    };
  }

  isFitToServe(clock: SteeredClock): boolean {
    return !this.parent || clock.calibrated;
  }

  setReferenceLost(lost: boolean): void {
    if (this.own.hasReference) this.own.setHoldover(lost);
    this.decide();
  }

  decide(): void {
    const before = this.parent;
    const parent = (this.parent = this.#chooseParent());
    if (parent?.sender !== before?.sender || parent?.receiver !== before?.receiver) {
      this.clocks.lead(this.#slavePort?.context.clock);
      this.#offsetNs = NaN;
      if (!parent && this.#traced) this.own.setHoldover(true);
    }
    if (!parent) this.own.refreshUtc();
    const time = this.timeProperties;
    // An arbitrary timescale is taken as it comes.
    const isTai = time.flags & PTP_FLAG.PTP_TIMESCALE;
    for (const clock of this.clocks.members)
      clock.setUtc(isTai ? time.utcOffsetS : 0, isTai ? leapOf(time) : 0);
    for (const port of this.ports) {
      if (parent && port.best === parent) port.apply('slave');
      else if (this.config.role === 'client') port.apply(port.best ? 'passive' : 'listen');
      else if (port.best || !port.listening)
        port.apply(recommend(this.compare, this.#asCandidate(), parent, port.best));
    }
  }

  synchronize(offsetNs: number, atNs: bigint): boolean {
    this.#offsetNs = offsetNs;
    const stepped = this.clocks.synchronize(offsetNs, atNs);
    if (stepped) this.counters.steps++;
    // A master is no stand-in for a reference: class 6 would end the following, and the clock would flap.
    if (this.parent && !this.own.hasReference && this.clocks.leader.servo.state === 'locked') {
      this.#traced = (this.parent.announce.flags & PTP_FLAG.TIME_TRACEABLE) !== 0;
      if (this.own.holdover !== 'none') this.own.setHoldover(false);
    }
    return stepped;
  }

  manage(message: PtpMessage<ManagementBody>, port: Port, from: Address): void {
    this.manager.receiveFromPort(message, port, from);
  }

  stop(): void {
    for (const port of this.ports) port.disable();
    this.clocks.stop();
  }

  #chooseParent(): ForeignMaster | undefined {
    let best: ForeignMaster | undefined;
    for (const port of this.ports)
      if (port.best && (!best || this.compare(port.best, best) < 0)) best = port.best;
    if (!best || this.config.role === 'client') return best;
    return shouldFollow(this.compare, this.#asCandidate(), best) ? best : undefined;
  }

  #asCandidate(): Candidate {
    const self = portIdentity(this.identity, 0);
    const { localPriority } = DEFAULTS;
    return {
      grandmaster: this.own.grandmaster,
      stepsRemoved: 0,
      sender: self,
      receiver: self,
      localPriority,
    };
  }
}
