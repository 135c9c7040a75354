import { InputError } from '../../sim/input-error.js';
import type { Noise } from '../../sim/noise.js';
import type { Cancel } from '../../sim/signal.js';
import { durationNs, formatNs } from '../../sim/units.js';
import { validate } from '../../sim/validate.js';
import type { Lab } from '../lab.js';
import { noiseStreams } from '../noise-streams.js';
import { type FaultEvent, FaultEventSchema, type FaultName, FAULTS } from './table.js';

/** Beyond this many, the oldest that have ended are forgotten. */
export const MAX_FAULTS = 20_000;

/** One injected fault. Times are seconds since the lab began. */
export interface FaultRecord {
  readonly id: number;
  readonly fault: FaultName;
  readonly target: string;
  readonly startS: number;
  /** Undefined while it has no end. A fault that is over at once ends as it starts. */
  endS: number | undefined;
  state: 'waiting' | 'active' | 'ended';
  /** How many packets or calls it has hit; 1 for a fault that happens once. */
  hits: number;
}

const seconds = (ns: bigint): number => Number(ns) / 1e9;

/** Starts and ends a lab's faults. */
export class Injector {
  readonly #faults = new Map<number, { record: FaultRecord; end: Cancel }>();
  readonly #noiseOf: (name: string) => Noise;
  #lastId = 0;

  constructor(private readonly lab: Lab) {
    this.#noiseOf = noiseStreams(lab.sim);
  }

  list(): FaultRecord[] {
    return [...this.#faults.values()].map(({ record }) => ({ ...record }));
  }

  /** `at` counts from the start of the lab. Throws an `InputError`, and changes nothing, if the event is wrong. */
  inject(given: FaultEvent): FaultRecord {
    const { sim } = this.lab;
    const { timeline } = sim;
    const { fault: name, at, for: length, probability = 1, ...fields } = validate(FaultEventSchema, given);
    const fault = FAULTS[name];
    const ready = fault.prepare(fields, this.lab);
    const startNs = at === undefined ? timeline.nowNs : durationNs(at);
    const lengthNs = length === undefined ? undefined : durationNs(length);
    if (startNs < timeline.nowNs)
      throw new InputError(`has passed: the lab is at ${formatNs(timeline.nowNs)}`, ['at']);
    this.#makeRoom();

    const { target } = ready;
    const noise = this.#noiseOf(`fault/${name}/${target}`);
    const endS = lengthNs === undefined ? undefined : seconds(startNs + lengthNs);
    const record: FaultRecord = {
      id: ++this.#lastId,
      fault: name,
      target,
      startS: seconds(startNs),
      endS,
      state: 'waiting',
      hits: 0,
    };
    const message = `${fault.summary} (${name} on ${target}).`;
    const [host = target] = target.split(/[.~]/);
    const strikes = (): boolean => {
      if (probability < 1 && !noise.chance(probability)) return false;
      record.hits++;
      sim.findings.raise('injected-fault', host, message);
      return true;
    };

    let undo: Cancel | void;
    const end = (): void => {
      if (record.state === 'ended') return;
      Object.assign(record, { state: 'ended', endS: Math.max(seconds(timeline.nowNs), record.startS) });
      next?.cancel();
      undo?.();
    };
    const start = (): void => {
      record.state = 'active';
      if (fault.hits === 'each' || strikes()) undo = ready.start({ strikes, noise, lengthNs });
      if (!undo) end();
      else if (lengthNs !== undefined) next = timeline.after(lengthNs, end);
    };
    let next = startNs > timeline.nowNs ? timeline.at(startNs, start) : undefined;
    this.#faults.set(record.id, { record, end });
    if (!next) start();
    return { ...record };
  }

  /** Ends a fault early, or calls off one that is waiting. */
  end(id: number): FaultRecord {
    const entry = this.#faults.get(id);
    if (!entry) throw new InputError(`there is no fault ${id}`, ['id']);
    entry.end();
    return { ...entry.record };
  }

  #makeRoom(): void {
    if (this.#faults.size < MAX_FAULTS) return;
    for (const [id, { record }] of this.#faults)
      if (record.state === 'ended') return void this.#faults.delete(id);
    throw new InputError(`a lab can have ${MAX_FAULTS} faults waiting or active`);
  }
}
