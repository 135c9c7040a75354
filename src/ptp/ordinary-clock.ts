import { NS_PER_S } from '../sim/units.js';
import { type AnnounceBody, type ClockIdentity, type Grandmaster, PTP_FLAG } from '../wire/ptp.js';
import { type Announce, recommend } from './bmca.js';
import { CLOCK_CLASS, type PtpConfig } from './config.js';
import type { LocalClock, Scheduler, Transport } from './io.js';
import type { PortOwner } from './port/context.js';
import { Port } from './port/port.js';
import { PiServo, type ServoState } from './servo.js';
import type { Counters } from './status.js';

/** TAI less UTC since 2017. */
const UTC_OFFSET_S = 37;
const UNKNOWN_ACCURACY = 0xfe;
const UNKNOWN_VARIANCE = 0xffff;
const TIME_SOURCE = { GNSS: 0x20, INTERNAL_OSCILLATOR: 0xa0 };

export interface ClockParts {
  readonly config: PtpConfig;
  readonly identity: ClockIdentity;
  readonly clock: LocalClock;
  readonly scheduler: Scheduler;
  readonly transport: Transport;
  readonly counters: Counters;
}

/** A PTP instance with one port: its data sets, its choice of master, and its servo. */
export class OrdinaryClock implements PortOwner {
  readonly config: PtpConfig;
  readonly identity: ClockIdentity;
  readonly scheduler: Scheduler;
  readonly counters: Counters;
  readonly port: Port;
  readonly announceBody: AnnounceBody;
  readonly announceFlags: number;
  timescaleShiftNs = 0n;
  /** The latest Announce of the master that it follows. */
  parent: Announce | undefined;
  offsetNs: number | undefined;
  readonly #clock: LocalClock;
  readonly #servo: PiServo;

  constructor({ config, identity, clock, scheduler, transport, counters }: ClockParts) {
    this.config = config;
    this.identity = identity;
    this.scheduler = scheduler;
    this.counters = counters;
    this.#clock = clock;
    this.#servo = new PiServo(clock);
    const { priority1, priority2, clockClass } = config;
    const traceable = clockClass === CLOCK_CLASS.PRIMARY_REFERENCE;
    this.announceFlags =
      PTP_FLAG.PTP_TIMESCALE |
      PTP_FLAG.UTC_OFFSET_VALID |
      (traceable ? PTP_FLAG.TIME_TRACEABLE | PTP_FLAG.FREQUENCY_TRACEABLE : 0);
    this.announceBody = {
      type: 'Announce',
      timestampNs: 0n,
      currentUtcOffsetS: UTC_OFFSET_S,
      grandmaster: {
        priority1,
        clockClass,
        clockAccuracy: UNKNOWN_ACCURACY,
        offsetScaledLogVariance: UNKNOWN_VARIANCE,
        priority2,
        identity,
      },
      stepsRemoved: 0,
      timeSource: traceable ? TIME_SOURCE.GNSS : TIME_SOURCE.INTERNAL_OSCILLATOR,
    };
    this.port = new Port(this, 1, transport);
  }

  get servoState(): ServoState {
    return this.#servo.state;
  }

  /** Undefined while it neither serves nor hears a master. */
  get grandmaster(): Grandmaster | undefined {
    return (this.port.state === 'MASTER' ? this.announceBody : this.port.best?.body)?.grandmaster;
  }

  decide(): void {
    const { best } = this.port;
    const recommendation = recommend(this.announceBody.grandmaster, best, this.config.role === 'client');
    const parent = recommendation === 'slave' ? best : undefined;
    if (parent?.sourcePort !== this.parent?.sourcePort) {
      this.#servo.release();
      this.offsetNs = undefined;
    }
    this.parent = parent;
    if (this.#clock.keepsUtc) this.timescaleShiftNs = BigInt(utcOffsetS(parent)) * NS_PER_S;
    this.port.apply(recommendation);
  }

  synchronize(offsetNs: number, atNs: bigint): boolean {
    this.offsetNs = offsetNs;
    const stepped = this.#servo.sample(offsetNs, atNs);
    if (stepped) this.counters.steps++;
    this.port.setCalibrated(this.#servo.state === 'locked');
    return stepped;
  }
}

/** How far the domain's time is ahead of UTC. An arbitrary timescale is taken as it comes. */
function utcOffsetS(parent: Announce | undefined): number {
  if (!parent) return UTC_OFFSET_S;
  return parent.flags & PTP_FLAG.PTP_TIMESCALE ? parent.body.currentUtcOffsetS : 0;
}
