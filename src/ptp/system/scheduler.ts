import { type Host, POLL, type TimerFd } from '../../host/api.js';
import { toNumber } from '../../sim/instant.js';
import type { Noise } from '../../sim/noise.js';
import type { Scheduler, Timer } from '../io.js';

const ASLEEP = -Infinity;

class HostTimer implements Timer {
  constructor(
    private readonly scheduler: HostScheduler,
    private readonly index: number,
    private readonly onDue: (this: never) => void,
    private readonly self: unknown,
  ) {}

  run(): void {
    this.onDue.call(this.self as never);
  }

  start(afterNs: number): void {
    this.scheduler.setDeadline(this.index, Math.ceil(this.scheduler.nowNs() + afterNs));
  }

  stop(): void {
    this.scheduler.setDeadline(this.index, Infinity);
  }
}

/** All of a daemon's timers on one timerfd. Putting a deadline off, the commonest change, makes no call. */
export class HostScheduler implements Scheduler {
  readonly #timerfd: TimerFd;
  readonly #noise: Noise;
  /** By timer. The deadlines stand apart, since each wake-up reads them all. */
  readonly #dueAtNs: number[] = [];
  readonly #timers: HostTimer[] = [];
  #armedAtNs = Infinity;
  /** The time of the wake-up, while timers are being run. */
  #wokeAtNs = ASLEEP;

  constructor(private readonly host: Host) {
    this.#noise = host.random('ptp');
    this.#timerfd = host.timerfd('MONOTONIC');
    host.watch([{ file: this.#timerfd, events: POLL.IN }], this.#run, this);
  }

  nowNs(): number {
    return this.#wokeAtNs === ASLEEP ? toNumber(this.host.clockGettime('MONOTONIC')) : this.#wokeAtNs;
  }

  random(): number {
    return this.#noise.uniform();
  }

  timer<Self>(onDue: (this: Self) => void, self?: Self): Timer {
    const timer = new HostTimer(this, this.#dueAtNs.push(Infinity) - 1, onDue, self);
    this.#timers.push(timer);
    return timer;
  }

  setDeadline(index: number, atNs: number): void {
    this.#dueAtNs[index] = atNs;
    if (this.#wokeAtNs === ASLEEP && atNs < this.#armedAtNs) this.#arm(atNs);
  }

  #run(): void {
    if (this.#timerfd.closed) return;
    const nowNs = (this.#wokeAtNs = this.nowNs());
    const dueAtNs = this.#dueAtNs;
    for (let index = 0; index < dueAtNs.length; index++) {
      if ((dueAtNs[index] as number) > nowNs) continue;
      dueAtNs[index] = Infinity;
      this.#timers[index]?.run();
    }
    this.#wokeAtNs = ASLEEP;
    let nextNs = Infinity;
    for (let index = 0; index < dueAtNs.length; index++) nextNs = Math.min(nextNs, dueAtNs[index] as number);
    this.#arm(nextNs);
  }

  #arm(atNs: number): void {
    if (this.#timerfd.closed) return;
    this.#armedAtNs = atNs;
    // Zero disarms a timerfd.
    this.#timerfd.settime({ valueNs: atNs === Infinity ? 0n : BigInt(Math.max(atNs, 1)), absolute: true });
  }
}
