import type { UtcParameters } from '../sim/leap-seconds.js';
import { type ClockIdentity, type Grandmaster, PTP_FLAG } from '../wire/ptp.js';
import { CLOCK_CLASS, type PtpConfig } from './config.js';
import type { Leap, Scheduler, Timer } from './io.js';

export type HoldoverState = 'none' | 'in-spec' | 'out-of-spec';

/** The standard's `timePropertiesDS`. `flags` is the low octet of `PTP_FLAG`. */
export interface TimeProperties {
  readonly utcOffsetS: number;
  readonly flags: number;
  readonly timeSource: number;
}

export const leapOf = ({ flags }: TimeProperties): Leap =>
  flags & PTP_FLAG.LEAP_61 ? 1 : flags & PTP_FLAG.LEAP_59 ? -1 : 0;

const UTC_POLL_NS = 1e9;
const UNKNOWN_QUALITY = { clockAccuracy: 0xfe, offsetScaledLogVariance: 0xffff };
const TIME_SOURCE = { GNSS: 0x20, INTERNAL_OSCILLATOR: 0xa0 };
const TRACEABLE = PTP_FLAG.TIME_TRACEABLE | PTP_FLAG.FREQUENCY_TRACEABLE;
const LEAP_FLAGS = { [-1]: PTP_FLAG.LEAP_59, 0: 0, 1: PTP_FLAG.LEAP_61 };

/** What a clock would announce as the grandmaster, and how holdover changes that. */
export class OwnTime {
  holdover: HoldoverState = 'none';
  /** Only a clock of the primary reference's class has a reference of its own to lose. */
  readonly hasReference: boolean;
  grandmaster: Grandmaster;
  properties: TimeProperties;
  #utc: UtcParameters;
  readonly #outOfSpec: Timer;

  constructor(
    private readonly config: PtpConfig,
    private readonly identity: ClockIdentity,
    private readonly readUtc: () => UtcParameters,
    scheduler: Scheduler,
    onChange: () => void,
  ) {
    this.#utc = readUtc();
    this.hasReference = config.clockClass === CLOCK_CLASS.PRIMARY_REFERENCE;
    this.grandmaster = this.#describeClock();
    this.properties = this.#describeTime();
    this.#outOfSpec = scheduler.timer(() => {
      this.#enter('out-of-spec');
      onChange();
    });
    const poll = scheduler.timer(() => {
      poll.start(UTC_POLL_NS);
      if (this.refreshUtc()) onChange();
    });
    if (config.role !== 'client') poll.start(0);
  }

  /** Returns whether anything had changed. */
  refreshUtc(): boolean {
    const before = this.#utc;
    this.#utc = this.readUtc();
    if (this.#utc.utcOffsetS === before.utcOffsetS && this.#utc.leap === before.leap) return false;
    this.properties = this.#describeTime();
    return true;
  }

  setHoldover(on: boolean): void {
    if (!on) this.#outOfSpec.stop();
    else if (this.holdover === 'none') this.#outOfSpec.start(this.config.holdoverNs);
    this.#enter(!on ? 'none' : this.holdover === 'none' ? 'in-spec' : this.holdover);
  }

  #enter(state: HoldoverState): void {
    this.holdover = state;
    this.grandmaster = this.#describeClock();
    this.properties = this.#describeTime();
  }

  #describeClock(): Grandmaster {
    const { priority1, priority2, rules } = this.config;
    const locked = this.hasReference && this.holdover === 'none';
    const quality = (locked && rules.lockedQuality) || UNKNOWN_QUALITY;
    return { priority1, clockClass: this.#clockClass(), ...quality, priority2, identity: this.identity };
  }

  #clockClass(): number {
    const { clockClass, role, rules } = this.config;
    if (this.holdover === 'none' || role === 'client') return clockClass;
    const [within, after = clockClass] = rules.holdoverClasses[this.hasReference ? 'reference' : 'master'];
    return this.holdover === 'in-spec' ? within : after;
  }

  #describeTime(): TimeProperties {
    const { utcOffsetS, leap } = this.#utc;
    const locked = this.hasReference && this.holdover === 'none';
    const traceable = locked || this.holdover === 'in-spec' ? TRACEABLE : 0;
    return {
      utcOffsetS,
      flags: PTP_FLAG.PTP_TIMESCALE | PTP_FLAG.UTC_OFFSET_VALID | traceable | LEAP_FLAGS[leap],
      timeSource: locked ? TIME_SOURCE.GNSS : TIME_SOURCE.INTERNAL_OSCILLATOR,
    };
  }
}
