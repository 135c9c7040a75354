export type Activity = 'idle' | 'busy' | 'rwndLimited' | 'sndbufLimited';

/** Where a sender's time has gone. */
export class Chronometer {
  readonly #totalNs: Record<Activity, bigint> = { idle: 0n, busy: 0n, rwndLimited: 0n, sndbufLimited: 0n };
  #activity: Activity = 'idle';
  #sinceNs: bigint;

  constructor(private readonly nowNs: () => bigint) {
    this.#sinceNs = nowNs();
  }

  set(activity: Activity): void {
    const nowNs = this.nowNs();
    this.#totalNs[this.#activity] += nowNs - this.#sinceNs;
    this.#sinceNs = nowNs;
    this.#activity = activity;
  }

  /** As Linux reports them: busy time includes both kinds of limited time. */
  totalsUs(): Record<Exclude<Activity, 'idle'>, number> {
    this.set(this.#activity);
    const { busy, rwndLimited, sndbufLimited } = this.#totalNs;
    const us = (ns: bigint): number => Number(ns / 1000n);
    return {
      busy: us(busy + rwndLimited + sndbufLimited),
      rwndLimited: us(rwndLimited),
      sndbufLimited: us(sndbufLimited),
    };
  }
}
