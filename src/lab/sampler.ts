import type { Clock } from '../phc/clock.js';
import { lookUp } from '../sim/input-error.js';
import { toNumber } from '../sim/instant.js';
import { type Cancel, Signal } from '../sim/signal.js';
import { NS_PER_S } from '../sim/units.js';
import type { Lab } from './lab.js';

export const SAMPLE_INTERVAL_S = 1;
const INTERVAL_NS = BigInt(SAMPLE_INTERVAL_S) * NS_PER_S;

/** Hears a clock's true error, in order of time. `isSample` marks the evenly spaced readings. */
export type ErrorListener = (atNs: number, errorNs: number, isSample: boolean) => void;

/** Hears every clock. `clock` is its place in `Sampler.ids`. */
export type LabListener = (clock: number, ...reading: Parameters<ErrorListener>) => void;

interface Channel {
  readonly index: number;
  readonly clock: Clock;
  listeners: ErrorListener[] | undefined;
  lastAtNs: number;
}

/**
 * Reads every clock each whole second, and on both sides of each adjustment. Wander also changes on whole
 * seconds, so the error runs straight from one reading to the next, and no peak can lie between them.
 */
export class Sampler {
  /** Fires after each round of samples. */
  readonly sampled = new Signal();
  readonly #channels = new Map<string, Channel>();
  readonly #labListeners: LabListener[] = [];
  readonly #cancels: Cancel[] = [];
  #cancelRound: Cancel | undefined;

  constructor(private readonly lab: Lab) {
    for (const [id, clock] of lab.clocks)
      this.#channels.set(id, { index: this.#channels.size, clock, listeners: undefined, lastAtNs: 0 });
  }

  get ids(): string[] {
    return [...this.#channels.keys()];
  }

  listen(id: string, listener: ErrorListener): void {
    (lookUp('clock', id, this.#channels).listeners ??= []).push(listener);
  }

  listenToAll(listener: LabListener): void {
    this.#labListeners.push(listener);
  }

  start(): void {
    for (const channel of this.#channels.values())
      this.untilStopped(channel.clock.adjusted.on((stepNs) => this.#adjusted(channel, stepNs)));
    this.#scheduleRound(((this.lab.nowNs + INTERVAL_NS - 1n) / INTERVAL_NS) * INTERVAL_NS);
  }

  /** Takes an extra reading, of one clock or of all. */
  read(id?: string): void {
    const channels = id === undefined ? this.#channels.values() : [lookUp('clock', id, this.#channels)];
    for (const channel of channels) this.#tell(channel, Number(this.lab.nowNs), channel.clock.errorNs, false);
  }

  /** As `read`, at that time. */
  readAt(atNs: bigint, id?: string): void {
    this.untilStopped(this.#lastAt(atNs, () => this.read(id)));
  }

  /** Runs `action` at that time, unless the sampler has stopped by then. */
  at(atNs: bigint, action: () => void): void {
    const event = this.lab.sim.timeline.at(atNs, action);
    this.untilStopped(() => event.cancel());
  }

  /** Keeps a subscription for as long as the sampler runs. */
  untilStopped(cancel: Cancel): void {
    this.#cancels.push(cancel);
  }

  stop(): void {
    this.#cancelRound?.();
    for (const cancel of this.#cancels.splice(0)) cancel();
  }

  #scheduleRound(atNs: bigint): void {
    this.#cancelRound = this.#lastAt(atNs, () => {
      const nowNs = Number(atNs);
      for (const channel of this.#channels.values()) this.#tell(channel, nowNs, channel.clock.errorNs, true);
      this.#scheduleRound(atNs + INTERVAL_NS);
      this.sampled.emit();
    });
  }

  /** A reading waits for whatever else is due at its instant, such as the end of a fault. */
  #lastAt(atNs: bigint, action: () => void): Cancel {
    const { timeline } = this.lab.sim;
    let event = timeline.at(atNs, () => {
      if (timeline.nextAtNs === timeline.nowNs) event = timeline.at(atNs, action);
      else action();
    });
    return () => event.cancel();
  }

  #adjusted(channel: Channel, stepNs: bigint): void {
    const nowNs = toNumber(this.lab.nowNs);
    const { errorNs } = channel.clock;
    // The error before a step belongs to the time before it, and so not to a window that the step opens.
    if (stepNs !== 0n) this.#tell(channel, Math.max(nowNs - 1, channel.lastAtNs), errorNs - stepNs, false);
    this.#tell(channel, nowNs, errorNs, false);
  }

  #tell(channel: Channel, atNs: number, errorNs: bigint, isSample: boolean): void {
    const value = toNumber(errorNs);
    channel.lastAtNs = atNs;
    for (const listener of this.#labListeners) listener(channel.index, atNs, value, isSample);
    if (channel.listeners) for (const listener of channel.listeners) listener(atNs, value, isSample);
  }
}
