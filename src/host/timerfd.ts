import { Alarm } from '../phc/alarm.js';
import type { SystemClock, SystemClockId } from '../phc/system-clock.js';
import { SysError } from '../sim/errno.js';
import { NsCell } from '../sim/ns-cell.js';
import type { Cancel } from '../sim/signal.js';
import { OpenFile, POLL } from './file.js';

export interface TimerSetting {
  /** Time to the next expiry; 0 is disarmed. */
  readonly valueNs: bigint;
  /** 0 fires once. */
  readonly intervalNs: bigint;
}

export interface TimerRequest {
  readonly valueNs: bigint;
  readonly intervalNs?: bigint;
  /** `TFD_TIMER_ABSTIME`: `valueNs` is a reading of the timer's clock. */
  readonly absolute?: boolean;
  /** `TFD_TIMER_CANCEL_ON_SET`. */
  readonly cancelOnSet?: boolean;
}

export class TimerFd extends OpenFile {
  readonly #alarm: Alarm<TimerFd>;
  /** A relative timer ignores steps, so it runs on CLOCK_MONOTONIC. */
  #runsOn: SystemClockId;
  readonly #due = new NsCell();
  #intervalNs = 0n;
  #expired = false;
  #cancelled = false;
  #stopCancelling: Cancel | undefined;

  constructor(
    private readonly clock: SystemClock,
    readonly clockId: SystemClockId,
  ) {
    super();
    if (clockId === 'MONOTONIC_RAW' || clockId === 'TAI')
      throw new SysError('EINVAL', `a timerfd cannot run on CLOCK_${clockId}`);
    this.#runsOn = clockId;
    this.#alarm = new Alarm<TimerFd>(clock, this.#expire, this);
  }

  /** Forgets any expiries that were not read. */
  settime({ valueNs, intervalNs = 0n, absolute = false, cancelOnSet = false }: TimerRequest): void {
    this.checkOpen();
    if (valueNs < 0n || intervalNs < 0n)
      throw new SysError('EINVAL', 'a timer cannot be set to a negative time');
    this.#runsOn = absolute ? this.clockId : 'MONOTONIC';
    this.#intervalNs = intervalNs;
    this.#cancelled = false;
    this.#stopCancelling?.();
    this.#stopCancelling = cancelOnSet && this.#runsOn === 'REALTIME' ? this.#cancelOnStep() : undefined;
    this.#arm(valueNs === 0n ? undefined : absolute ? valueNs : this.clock.read(this.#runsOn) + valueNs);
  }

  gettime(): TimerSetting {
    this.checkOpen();
    const intervalNs = this.#intervalNs;
    const dueAtNs = this.#due.ns;
    const leftNs = dueAtNs === undefined ? undefined : dueAtNs - this.clock.read(this.#runsOn);
    if (leftNs === undefined || (leftNs <= 0n && intervalNs === 0n)) return { valueNs: 0n, intervalNs };
    return { valueNs: leftNs > 0n ? leftNs : intervalNs + (leftNs % intervalNs), intervalNs };
  }

  /** The number of expiries since the last read. */
  read(): bigint {
    this.checkOpen();
    if (this.#cancelled) {
      this.#cancelled = false;
      throw new SysError('ECANCELED', 'the clock was stepped');
    }
    const dueAtNs = this.#due.ns;
    if (!this.#expired || dueAtNs === undefined) throw new SysError('EAGAIN', 'the timer has not expired');
    const lateNs = this.clock.read(this.#runsOn) - dueAtNs;
    const periodic = this.#intervalNs > 0n;
    const expiries = periodic && lateNs > 0n ? 1n + lateNs / this.#intervalNs : 1n;
    this.#arm(periodic ? dueAtNs + expiries * this.#intervalNs : undefined);
    return expiries;
  }

  protected readiness(): number {
    return this.#expired || this.#cancelled ? POLL.IN : 0;
  }

  protected release(): void {
    this.#alarm.dispose();
    this.#stopCancelling?.();
  }

  #arm(dueAtNs: bigint | undefined): void {
    this.#due.ns = dueAtNs;
    this.#expired = false;
    if (dueAtNs === undefined) this.#alarm.clear();
    else this.#alarm.set(this.#runsOn, dueAtNs);
  }

  #expire(): void {
    this.#expired = true;
    this.woken.emit(POLL.IN);
  }

  #cancelOnStep(): Cancel {
    return this.clock.changed.on((change) => {
      if (change !== 'step') return;
      this.#cancelled = true;
      this.woken.emit(POLL.IN);
    });
  }
}
