import { SysError } from '../sim/errno.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { NS_PER_S } from '../sim/units.js';
import type { Clock, ClockSpec } from './clock.js';
import { Counter } from './counter.js';
import { Oscillator } from './oscillator.js';
import {
  ADJ,
  checkSettable,
  requestedStepNs,
  scaledPpmToPpb,
  STA,
  TIME,
  type Timex,
  type TimexResult,
} from './timex.js';

export const SYSTEM_CLOCK_IDS = ['REALTIME', 'MONOTONIC', 'MONOTONIC_RAW', 'BOOTTIME', 'TAI'] as const;
export type SystemClockId = (typeof SYSTEM_CLOCK_IDS)[number];

const MAX_FREQ = 500 * 65536;
const NOMINAL_TICK_US = 10_000;
const MAX_ERROR_US = 16_000_000;
const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);

/** A host's timekeeping. The host boots at time zero, and its TAI offset is 0 until a program sets it. */
export class SystemClock implements Clock {
  readonly oscillator: Oscillator;
  /** Fires when a step or a new rate has moved the moment at which a deadline falls. */
  readonly changed = new Signal<'step' | 'rate'>();
  readonly #raw: Counter;
  readonly #monotonic: Counter;
  #bootRealtimeNs: bigint;
  readonly #ntp = {
    freq: 0,
    tick: NOMINAL_TICK_US,
    status: STA.UNSYNC as number,
    maxerror: MAX_ERROR_US,
    esterror: MAX_ERROR_US,
    constant: 2,
    tai: 0,
  };

  constructor(
    private readonly sim: Sim,
    readonly id: string,
    spec: ClockSpec,
  ) {
    this.oscillator = new Oscillator(sim.timeline, spec, sim.noise(`${id}/wander`));
    this.#raw = new Counter(this.oscillator, 0n);
    this.#monotonic = new Counter(this.oscillator, 0n);
    this.#bootRealtimeNs = sim.trueUtcNs + spec.offsetNs;
    this.#ntp.tai = spec.taiOffsetS ?? 0;
    this.oscillator.shifted.on(() => this.changed.emit('rate'));
  }

  get errorNs(): bigint {
    return this.read() - this.sim.trueUtcNs;
  }

  get frequencyPpb(): number {
    return this.#monotonic.frequencyPpb;
  }

  read(id: SystemClockId = 'REALTIME'): bigint {
    return this.#counter(id).read() + this.#offsetNs(id);
  }

  /** The true time until clock `id` reads `targetNs`, at today's rate. */
  trueNsUntil(id: SystemClockId, targetNs: bigint): bigint {
    return this.#counter(id).trueNsUntil(targetNs - this.#offsetNs(id));
  }

  step(byNs: bigint): void {
    this.#bootRealtimeNs += byNs;
    this.changed.emit('step');
  }

  settime(ns: bigint): void {
    checkSettable(ns);
    if (ns < this.read('MONOTONIC'))
      throw new SysError('EINVAL', 'CLOCK_REALTIME cannot be set before CLOCK_MONOTONIC');
    this.#ntp.status |= STA.UNSYNC;
    this.#ntp.maxerror = this.#ntp.esterror = MAX_ERROR_US;
    this.step(ns - this.read());
  }

  adjtime(request: Timex): TimexResult {
    const { modes } = request;
    const ntp = this.#ntp;
    if (modes & ADJ.OFFSET && request.offset !== 0)
      throw new SysError('EOPNOTSUPP', 'slewing by ADJ_OFFSET is not emulated');
    if (modes & ADJ.TICK && Math.abs(request.tick - NOMINAL_TICK_US) > NOMINAL_TICK_US / 10) {
      throw new SysError('EINVAL', 'tick must be from 9000 to 11000');
    }
    if (modes & ADJ.SETOFFSET) this.settime(this.read() + requestedStepNs(request));
    if (modes & ADJ.STATUS) ntp.status = (ntp.status & STA.RONLY) | (request.status & ~STA.RONLY);
    if (modes & ADJ.NANO) ntp.status |= STA.NANO;
    if (modes & ADJ.MICRO) ntp.status &= ~STA.NANO;
    if (modes & ADJ.FREQUENCY) ntp.freq = clamp(request.freq, -MAX_FREQ, MAX_FREQ);
    if (modes & ADJ.MAXERROR) ntp.maxerror = clamp(request.maxerror, 0, MAX_ERROR_US);
    if (modes & ADJ.ESTERROR) ntp.esterror = clamp(request.esterror, 0, MAX_ERROR_US);
    if (modes & ADJ.TICK) ntp.tick = request.tick;
    if (modes & ADJ.TAI && request.constant >= 0 && request.constant <= 100_000) ntp.tai = request.constant;
    if (modes & (ADJ.FREQUENCY | ADJ.TICK | ADJ.TAI)) {
      this.#monotonic.setAdjustment(
        scaledPpmToPpb(ntp.freq) + ((ntp.tick - NOMINAL_TICK_US) * 1e9) / NOMINAL_TICK_US,
      );
      this.changed.emit('rate');
    }
    const nowNs = this.read();
    const time = {
      sec: Number(nowNs / NS_PER_S),
      usec: Number((nowNs % NS_PER_S) / (ntp.status & STA.NANO ? 1n : 1000n)),
    };
    return {
      ...ntp,
      modes,
      offset: 0,
      precision: 1,
      tolerance: MAX_FREQ,
      time,
      state: ntp.status & STA.UNSYNC ? TIME.ERROR : TIME.OK,
    };
  }

  #counter(id: SystemClockId): Counter {
    return id === 'MONOTONIC_RAW' ? this.#raw : this.#monotonic;
  }

  #offsetNs(id: SystemClockId): bigint {
    if (id === 'REALTIME') return this.#bootRealtimeNs;
    return id === 'TAI' ? this.#bootRealtimeNs + BigInt(this.#ntp.tai) * NS_PER_S : 0n;
  }
}
