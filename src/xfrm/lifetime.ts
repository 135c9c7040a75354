import { Alarm } from '../phc/alarm.js';
import { NS_PER_S } from '../sim/units.js';
import type { XfrmContext } from './context.js';
import type { Limits, Usage } from './types.js';

/** Further off than any lab runs. */
const NEVER_S = 2 ** 40;

/** How much of an SA is used up, and its soft and hard expiry. */
export class Lifetime {
  #usage: Usage;
  #warned = false;
  readonly #alarm: Alarm;
  /** Linux counts whole seconds, but from the moment that it set its timer. */
  readonly #phaseNs: bigint;

  constructor(
    private readonly context: XfrmContext,
    public limits: Limits,
    private readonly onExpiry: (hard: boolean) => void,
  ) {
    this.#usage = { bytes: 0, packets: 0, addedAtS: context.nowS, firstUsedAtS: 0 };
    this.#phaseNs = context.clock.read() % NS_PER_S;
    this.#alarm = new Alarm(context.clock, () => this.#onTime());
  }

  get usage(): Usage {
    return this.#usage;
  }

  /** Also starts the timer. */
  update(usage = this.#usage, limits?: Limits): void {
    this.#usage = usage;
    if (limits) [this.limits, this.#warned] = [limits, false];
    const dueS = Math.min(this.#deadlineS(true), this.#warned ? NEVER_S : this.#deadlineS(false));
    if (dueS < NEVER_S) this.#alarm.set('REALTIME', BigInt(dueS) * NS_PER_S + this.#phaseNs);
    else this.#alarm.clear();
  }

  /** Whether one more packet may pass. Like Linux, it notices a limit only at the packet after the one that reached it. */
  admit(): boolean {
    if (this.#usage.firstUsedAtS === 0) this.update({ ...this.#usage, firstUsedAtS: this.context.nowS });
    const { bytes, packets } = this.#usage;
    const {
      hardBytes = Infinity,
      hardPackets = Infinity,
      softBytes = Infinity,
      softPackets = Infinity,
    } = this.limits;
    const spent = bytes >= hardBytes || packets >= hardPackets;
    if (spent) this.onExpiry(true);
    else if (bytes >= softBytes || packets >= softPackets) this.#warn();
    return !spent;
  }

  count(bytes: number): void {
    this.#usage = { ...this.#usage, bytes: this.#usage.bytes + bytes, packets: this.#usage.packets + 1 };
  }

  stop(): void {
    this.#alarm.dispose();
  }

  #deadlineS(hard: boolean): number {
    const { addedAtS, firstUsedAtS } = this.#usage;
    const [addS, useS] = hard
      ? [this.limits.hardAddS, this.limits.hardUseS]
      : [this.limits.softAddS, this.limits.softUseS];
    return Math.min(addS ? addedAtS + addS : NEVER_S, useS && firstUsedAtS ? firstUsedAtS + useS : NEVER_S);
  }

  #onTime(): void {
    if (this.#deadlineS(true) <= this.context.nowS) return this.onExpiry(true);
    this.#warn();
    this.update();
  }

  #warn(): void {
    if (this.#warned) return;
    this.#warned = true;
    this.update();
    this.onExpiry(false);
  }
}
