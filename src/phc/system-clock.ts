import { SysError } from '../sim/errno.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import type { Scheduled, Timeline } from '../sim/timeline.js';
import { NS_PER_S } from '../sim/units.js';
import type { Clock, ClockSpec } from './clock.js';
import { Counter } from './counter.js';
import { NOMINAL_TICK_US, Ntp } from './ntp.js';
import { Oscillator } from './oscillator.js';
import {
  ADJ,
  ADJTIME,
  checkSettable,
  onlyReads,
  requestedStepNs,
  sameFreq,
  STA,
  type Timex,
  type TimexResult,
} from './timex.js';

export const SYSTEM_CLOCK_IDS = ['REALTIME', 'MONOTONIC', 'MONOTONIC_RAW', 'BOOTTIME', 'TAI'] as const;
export type SystemClockId = (typeof SYSTEM_CLOCK_IDS)[number];

/** Beyond this, `freq` would overflow in the kernel's own unit. */
const LARGEST_FREQ = 140_737_488_355;

function checkRequest({ modes, tick, freq }: Timex): void {
  if (modes & ADJTIME && !(modes & ADJ.OFFSET))
    throw new SysError('EINVAL', 'ADJ_OFFSET_SINGLESHOT is incomplete');
  if (!(modes & ADJTIME) && modes & ADJ.TICK && Math.abs(tick - NOMINAL_TICK_US) > NOMINAL_TICK_US / 10)
    throw new SysError('EINVAL', 'tick must be from 9000 to 11000');
  if (modes & ADJ.FREQUENCY && Math.abs(freq) > LARGEST_FREQ)
    throw new SysError('EINVAL', 'freq is far too large');
}

/**
 * A host's timekeeping. The host boots at time zero. Only a second that slews or leaps has an event on the
 * timeline; the others are counted when someone asks.
 */
export class SystemClock implements Clock {
  readonly #monotonic: Counter;
  /** When its next busy second begins, on CLOCK_REALTIME. */
  #busyAtNs: bigint | undefined;
  readonly timeline: Timeline;
  readonly oscillator: Oscillator;
  /** Fires when a step or a new rate has moved the moment at which a deadline falls. */
  readonly changed = new Signal<'step' | 'rate'>();
  readonly adjusted = new Signal<bigint>();
  corrections = 0;
  readonly #raw: Counter;
  readonly #ntp: Ntp;
  #bootRealtimeNs: bigint;
  /** The last second of CLOCK_REALTIME that `#ntp` has seen begin. */
  #second = 0;
  #wakeUp: Scheduled | undefined;
  /** What busy seconds have done that `changed` has yet to tell. */
  #untold: 'step' | 'rate' | undefined;

  constructor(
    private readonly sim: Sim,
    readonly id: string,
    spec: ClockSpec,
  ) {
    this.timeline = sim.timeline;
    this.oscillator = new Oscillator(sim.timeline, spec, sim.noise(`${id}/wander`));
    this.#raw = new Counter(this.oscillator, 0n);
    this.#monotonic = new Counter(this.oscillator, 0n);
    this.#bootRealtimeNs = sim.trueUtcNs + spec.offsetNs;
    this.#ntp = new Ntp(spec.taiOffsetS ?? 0);
    this.#second = this.#presentSecond();
    this.oscillator.shifted.on(() => this.#announce('rate'));
  }

  get errorNs(): bigint {
    return this.read() - this.sim.trueUtcNs;
  }

  get frequencyPpb(): number {
    this.#runBusySeconds();
    return this.#monotonic.frequencyPpb;
  }

  read(id: SystemClockId = 'REALTIME'): bigint {
    this.#runBusySeconds();
    return id === 'MONOTONIC' ? this.#monotonic.read() : this.#counter(id).read() + this.#offsetNs(id);
  }

  /** The true time until clock `id` reads `targetNs`, at today's rate. */
  trueNsUntil(id: SystemClockId, targetNs: bigint): bigint {
    this.#runBusySeconds();
    return this.#counter(id).trueNsUntil(targetNs - this.#offsetNs(id));
  }

  step(byNs: bigint): void {
    this.#catchUp();
    this.#bootRealtimeNs += byNs;
    this.#second = this.#presentSecond();
    this.#retune();
    this.#announce('step', byNs);
  }

  settime(ns: bigint): void {
    checkSettable(ns);
    if (ns < this.read('MONOTONIC'))
      throw new SysError('EINVAL', 'CLOCK_REALTIME cannot be set before CLOCK_MONOTONIC');
    this.#catchUp();
    this.#ntp.clear();
    const byNs = ns - this.read();
    if (byNs !== 0n) this.corrections++;
    this.step(byNs);
  }

  adjtime(request: Timex): TimexResult {
    const { modes } = request;
    checkRequest(request);
    if (modes & ADJ.SETOFFSET) this.settime(this.read() + requestedStepNs(request));
    this.#catchUp();
    const { totalFreq } = this.#ntp;
    const reply = this.#ntp.adjust(request, this.#second);
    if (!onlyReads(modes)) {
      const slews = modes & ADJ.OFFSET && request.offset !== 0 && (modes & ADJTIME || reply.status & STA.PLL);
      if (slews || !sameFreq(totalFreq, this.#ntp.totalFreq)) this.corrections++;
      this.#retune();
      this.#announce('rate');
    }
    const nowNs = this.read();
    const usec = Number((nowNs % NS_PER_S) / (reply.status & STA.NANO ? 1n : 1000n));
    return { ...reply, time: { sec: Number(nowNs / NS_PER_S), usec } };
  }

  #presentSecond(): number {
    return Number((this.#monotonic.read() + this.#bootRealtimeNs) / NS_PER_S);
  }

  #catchUp(): void {
    this.#runBusySeconds();
    this.#age(this.#presentSecond());
  }

  #age(second: number): void {
    this.#ntp.age(second - this.#second);
    this.#second = second;
  }

  /** A reader may come ahead of the wake-up. It tells no listener, since one of them may be the reader. */
  #runBusySeconds(): void {
    while (this.#busyAtNs !== undefined && this.#monotonic.read() + this.#bootRealtimeNs >= this.#busyAtNs) {
      this.#age(Number(this.#busyAtNs / NS_PER_S));
      const leapS = this.#ntp.beginSecond(this.#second);
      this.#second += leapS;
      this.#bootRealtimeNs += BigInt(leapS) * NS_PER_S;
      this.#untold = leapS === 0 ? (this.#untold ?? 'rate') : 'step';
      this.#retune();
      this.#wakeIn(0n);
    }
  }

  /** Takes over what `#ntp` now asks for. */
  #retune(): void {
    const second = this.#ntp.nextBusySecond(this.#second);
    this.#busyAtNs = second === undefined ? undefined : BigInt(second) * NS_PER_S;
    this.#monotonic.setAdjustment(this.#ntp.adjustmentPpb);
  }

  #announce(change: 'step' | 'rate' | undefined, byNs = 0n): void {
    this.#runBusySeconds();
    if (change !== 'step') change = this.#untold ?? change;
    this.#untold = undefined;
    const busyAtNs = this.#busyAtNs;
    this.#wakeIn(busyAtNs === undefined ? undefined : this.#safeWaitNs(busyAtNs));
    if (!change) return;
    this.changed.emit(change);
    this.adjusted.emit(byNs);
  }

  /** A wait that wander cannot make end after CLOCK_REALTIME reads `atNs`. */
  #safeWaitNs(atNs: bigint): bigint {
    const waitNs = this.trueNsUntil('REALTIME', atNs);
    return waitNs > 2n * NS_PER_S ? waitNs / 2n : this.oscillator.whileSteady(waitNs);
  }

  #wakeIn(inNs: bigint | undefined): void {
    this.#wakeUp?.cancel();
    this.#wakeUp =
      inNs === undefined ? undefined : this.timeline.after(inNs, () => this.#announce(undefined));
  }

  #counter(id: SystemClockId): Counter {
    return id === 'MONOTONIC_RAW' ? this.#raw : this.#monotonic;
  }

  #offsetNs(id: SystemClockId): bigint {
    if (id === 'REALTIME') return this.#bootRealtimeNs;
    return id === 'TAI' ? this.#bootRealtimeNs + BigInt(this.#ntp.taiOffsetS) * NS_PER_S : 0n;
  }
}
