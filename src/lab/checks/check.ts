import Type from 'typebox';
import { InputError } from '../../sim/input-error.js';
import { durationNs, formatNs, type Quantity } from '../../sim/units.js';
import type { Lab } from '../lab.js';
import type { ProgramReport, Verdict } from '../report.js';
import type { ErrorListener, Sampler } from '../sampler.js';
import { Duration } from '../schema/quantities.js';

/** What became of a program, before it is judged. */
export type ProgramRun = Omit<ProgramReport, 'passed'>;

/** What an expectation is checked against. */
export interface CheckContext {
  readonly lab: Lab;
  readonly sampler: Sampler;
  readonly settleNs: bigint;
  /** The latest that the run can end, where that is known. */
  readonly endNs?: bigint;
  /** Where programs write their logs. Undefined when none will run. */
  readonly logFolder?: string;
}

/** An expectation that makes sense in this lab. Making one changes nothing. */
export interface Check {
  /** The program whose end it judges, in place of the rule that a program exits with 0. */
  readonly judges?: { readonly host: string; readonly index: number };
  /** Begins to watch. What it hangs on the sampler stops with the sampler. */
  start?(): void;
  /** As things stand now. */
  verdicts(programs: readonly ProgramRun[]): Verdict[];
}

/** Holds a clock's error to one limit. */
export interface Meter {
  /** What the clock should do, as in "stays within 1 µs". */
  readonly expected: string;
  readonly add: ErrorListener;
  readonly judge: () => Omit<Verdict, 'expected'>;
}

export const WINDOW_FIELDS = { from: Type.Optional(Duration), until: Type.Optional(Duration) };

/** A time since the lab began, as in `90.25 s`. */
export const timeText = (atNs: number | bigint): string => `${Number((Number(atNs) / 1e9).toFixed(6))} s`;

/** The stretch of a run that an expectation is about. It includes its start and not its end. */
export class Window {
  readonly fromNs: bigint;
  readonly untilNs: bigint | undefined;
  readonly #bounds: readonly [number, number];
  /** Whether the scenario's `settle` set the start. */
  readonly #bySettle: boolean;

  constructor(
    { from, until }: { from?: Quantity; until?: Quantity },
    private readonly context: CheckContext,
  ) {
    const { settleNs, endNs } = context;
    this.#bySettle = from === undefined;
    this.fromNs = from === undefined ? settleNs : durationNs(from);
    this.untilNs = until === undefined ? undefined : durationNs(until);
    this.#bounds = [Number(this.fromNs), Number(this.untilNs ?? Infinity)];
    const start = `${this.#bySettle ? 'settle' : 'the start'} (${formatNs(this.fromNs)})`;
    if (this.untilNs !== undefined && this.untilNs <= this.fromNs)
      throw new InputError(`must be later than ${start}`, ['until']);
    if (endNs !== undefined && this.fromNs >= endNs)
      throw new InputError(`nothing would be checked: ${start} is not before the end (${formatNs(endNs)})`);
  }

  has(atNs: number): boolean {
    return atNs >= this.#bounds[0] && atNs < this.#bounds[1];
  }

  /** To follow a statement of what was expected. */
  get text(): string {
    const from = this.fromNs > 0n ? ` from ${timeText(this.fromNs)}` : '';
    return this.untilNs === undefined ? from : `${from} until ${timeText(this.untilNs)}`;
  }

  /** Says why something that happened earlier does not count. */
  get tooEarly(): string {
    return this.#bySettle ? 'during settle (add "from: 0" to count that)' : 'before the window';
  }

  /** A window that never opened proves nothing, so it fails whatever was expected. */
  verdict(expected: string, judge: () => Omit<Verdict, 'expected'>): Verdict {
    const { nowNs } = this.context.lab;
    const outcome =
      nowNs >= this.fromNs
        ? judge()
        : { passed: false, seen: `nothing: the run ended at ${timeText(nowNs)}` };
    return { expected: expected + this.text, ...outcome };
  }
}
