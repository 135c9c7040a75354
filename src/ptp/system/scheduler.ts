import { type Host, POLL, type TimerFd } from '../../host/api.js';
import type { Noise } from '../../sim/noise.js';
import type { Scheduler, Timer } from '../io.js';

interface Entry {
  dueAtNs: number;
  readonly onDue: () => void;
}

/** All of a daemon's timers on one timerfd. Putting a deadline off, the commonest change, makes no call. */
export class HostScheduler implements Scheduler {
  readonly #timerfd: TimerFd;
  readonly #noise: Noise;
  readonly #entries: Entry[] = [];
  #armedAtNs = Infinity;
  /** The time of the wake-up, while timers are being run. */
  #wokeAtNs: number | undefined;

  constructor(private readonly host: Host) {
    this.#noise = host.random('ptp');
    this.#timerfd = host.timerfd('MONOTONIC');
    host.watch([{ file: this.#timerfd, events: POLL.IN }], () => this.#run());
  }

  nowNs(): number {
    return this.#wokeAtNs ?? Number(this.host.clockGettime('MONOTONIC'));
  }

  random(): number {
    return this.#noise.uniform();
  }

  timer(onDue: () => void): Timer {
    const entry = { dueAtNs: Infinity, onDue };
    this.#entries.push(entry);
    return {
      start: (afterNs) => {
        entry.dueAtNs = Math.ceil(this.nowNs() + afterNs);
        if (this.#wokeAtNs === undefined && entry.dueAtNs < this.#armedAtNs) this.#arm(entry.dueAtNs);
      },
      stop: () => void (entry.dueAtNs = Infinity),
    };
  }

  #run(): void {
    if (this.#timerfd.closed) return;
    const nowNs = (this.#wokeAtNs = this.nowNs());
    for (const entry of this.#entries) {
      if (entry.dueAtNs > nowNs) continue;
      entry.dueAtNs = Infinity;
      entry.onDue();
    }
    this.#wokeAtNs = undefined;
    let nextNs = Infinity;
    for (const { dueAtNs } of this.#entries) nextNs = Math.min(nextNs, dueAtNs);
    this.#arm(nextNs);
  }

  #arm(atNs: number): void {
    if (this.#timerfd.closed) return;
    this.#armedAtNs = atNs;
    // Zero disarms a timerfd.
    this.#timerfd.settime({ valueNs: atNs === Infinity ? 0n : BigInt(Math.max(atNs, 1)), absolute: true });
  }
}
