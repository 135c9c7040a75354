import { type Host, OpenFile, POLL, type SystemClockId } from '../host/api.js';
import type { TimerRequest, TimerSetting } from '../host/timerfd.js';
import { SysError } from '../sim/errno.js';
import type { Cancel } from '../sim/signal.js';

/** The number of the timer behind `alarm` and `setitimer`. */
const ALARM = 0;
const MOST_OVERRUNS = 2n ** 31n - 1n;

interface Timer {
  readonly clock: SystemClockId;
  /** A relative timer ignores steps, so it runs on CLOCK_MONOTONIC. */
  runsOn: SystemClockId;
  dueAtNs?: bigint;
  intervalNs: bigint;
  cancel?: Cancel;
}

/** A process's timers that raise signals, by the library's numbers. It is readable while one has expired. */
export class SignalTimers extends OpenFile {
  readonly #timers = new Map<number, Timer>();
  readonly #expired = new Set<number>();

  constructor(private readonly host: Host) {
    super();
    this.create(ALARM, 'MONOTONIC');
  }

  create(number: number, clock: SystemClockId): void {
    this.#timers.set(number, { clock, runsOn: clock, intervalNs: 0n });
  }

  delete(number: number): void {
    this.#arm(number, undefined);
    this.#timers.delete(number);
  }

  /** What exec does. Returns whether the alarm, which lasts, is set. */
  keepOnlyAlarm(): boolean {
    for (const number of this.#timers.keys()) if (number !== ALARM) this.delete(number);
    return this.#get(ALARM).dueAtNs !== undefined;
  }

  settime(number: number, { valueNs, intervalNs = 0n, absolute }: TimerRequest): void {
    const timer = this.#get(number);
    timer.runsOn = absolute ? timer.clock : 'MONOTONIC';
    timer.intervalNs = valueNs === 0n ? 0n : intervalNs;
    const fromNs = absolute ? 0n : this.host.clockGettime(timer.runsOn);
    this.#arm(number, valueNs === 0n ? undefined : fromNs + valueNs);
  }

  gettime(number: number): TimerSetting {
    const { dueAtNs, runsOn, intervalNs } = this.#get(number);
    const leftNs = dueAtNs === undefined ? 0n : dueAtNs - this.host.clockGettime(runsOn);
    return { valueNs: leftNs > 0n ? leftNs : intervalNs && intervalNs + (leftNs % intervalNs), intervalNs };
  }

  /** The timer that expired first, and how many more of its periods have passed since. */
  takeExpiry(): { number: number; missed: number } | undefined {
    const [number] = this.#expired;
    if (number === undefined) return undefined;
    const { dueAtNs = 0n, runsOn, intervalNs } = this.#get(number);
    const lateNs = this.host.clockGettime(runsOn) - dueAtNs;
    const missed = intervalNs > 0n && lateNs > 0n ? lateNs / intervalNs : 0n;
    this.#arm(number, intervalNs > 0n ? dueAtNs + (missed + 1n) * intervalNs : undefined);
    return { number, missed: Number(missed < MOST_OVERRUNS ? missed : MOST_OVERRUNS) };
  }

  protected readiness(): number {
    return this.#expired.size > 0 ? POLL.IN : 0;
  }

  protected release(): void {
    for (const number of this.#timers.keys()) this.delete(number);
  }

  #get(number: number): Timer {
    const timer = this.#timers.get(number);
    if (!timer) throw new SysError('EINVAL', 'the process has no such timer');
    return timer;
  }

  #arm(number: number, dueAtNs: bigint | undefined): void {
    const timer = this.#get(number);
    timer.cancel?.();
    timer.dueAtNs = dueAtNs;
    this.#expired.delete(number);
    if (dueAtNs === undefined) return;
    timer.cancel = this.host.wait([], { clock: timer.runsOn, atNs: dueAtNs }, () => {
      this.#expired.add(number);
      this.woken.emit(POLL.IN);
    });
  }
}
