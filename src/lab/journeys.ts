import type { Cancel } from '../sim/signal.js';
import type { TraceEvent } from '../sim/trace.js';
import type { Lab } from './lab.js';

const MAX_PACKETS = 2000;
/** A multicast packet has steps on every host. Past this many, only the sender's and watched hosts' are kept. */
const MAX_STEPS = 48;
const MAX_WATCHED_STEPS = 2 * MAX_STEPS;

export interface Step {
  readonly atNs: bigint;
  readonly event: TraceEvent;
}

export interface Journey {
  readonly id: number;
  /** The host, or else the switch or link, where it was first seen. */
  readonly origin: string;
  readonly steps: [Step, ...Step[]];
  omittedSteps: number;
  /** As it first left a NIC; undefined if it never did. */
  frame: Buffer | undefined;
}

/** The host of a trace event's `where`. */
export function hostOf(where: string): string {
  const dot = where.indexOf('.');
  return dot < 0 ? where : where.slice(0, dot);
}

/** The journeys of the latest packets. Until `start`, it costs the lab nothing. */
export class Journeys {
  /** Each packet is at its id modulo the size, so a new one takes the place of an old one. */
  readonly #slots: (Journey | undefined)[] = Array.from({ length: MAX_PACKETS });
  readonly #watched = new Set<string>();
  #cancels: Cancel[] = [];

  constructor(private readonly lab: Lab) {}

  /** Starts recording, or goes on. The steps on `host` are kept even where others' are not. */
  start(host?: string): void {
    if (host !== undefined) this.#watched.add(host);
    if (this.#cancels.length > 0) return;
    this.#cancels = [...this.lab.nics.values()].map(({ tap }) =>
      tap.on(({ frame, direction }) => {
        const journey = direction === 'out' && this.get(frame.id);
        if (journey) journey.frame ??= frame.bytes;
      }),
    );
    this.#cancels.push(this.lab.sim.trace.on((event) => this.#add(event)));
  }

  /** What was recorded stays. */
  stop(): void {
    for (const cancel of this.#cancels.splice(0)) cancel();
    this.#watched.clear();
  }

  get(id: number): Journey | undefined {
    const journey = this.#slots[id % MAX_PACKETS];
    return journey?.id === id ? journey : undefined;
  }

  /** Newest first. */
  list(): Journey[] {
    return this.#slots.filter((journey) => journey !== undefined).sort((a, b) => b.id - a.id);
  }

  #add(event: TraceEvent): void {
    const { packetId: id, where } = event;
    const journey = this.#slots[id % MAX_PACKETS];
    const atNs = this.lab.nowNs;
    if (!journey || journey.id < id) {
      const steps: Journey['steps'] = [{ atNs, event }];
      this.#slots[id % MAX_PACKETS] = { id, origin: hostOf(where), steps, omittedSteps: 0, frame: undefined };
    } else if (journey.id === id) {
      if (this.#keeps(journey, event)) journey.steps.push({ atNs, event });
      else journey.omittedSteps++;
    }
  }

  #keeps({ steps }: Journey, { stage, where }: TraceEvent): boolean {
    if (steps.length < MAX_STEPS) return true;
    if (steps.length >= MAX_WATCHED_STEPS) return false;
    return stage === 'error-queue' || (this.#watched.size > 0 && this.#watched.has(hostOf(where)));
  }
}
