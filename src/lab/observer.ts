import { join } from 'node:path';
import { inField, InputError } from '../sim/input-error.js';
import { durationNs, formatNs } from '../sim/units.js';
import type { Check, ProgramRun } from './checks/check.js';
import { ClockRecord } from './clock-record.js';
import { type Expectation, planCheck } from './expectations.js';
import type { Lab } from './lab.js';
import { lastLines } from './log-tail.js';
import { ReadingBatches } from './reading-batches.js';
import { redactText } from './redact.js';
import type { ClockSeries, ProgramReport, Report, Verdict } from './report.js';
import { Sampler } from './sampler.js';
import { inScenario } from './scenario-file.js';

const PLOTTED_CLOCKS = 24;
const LAST_LINES = 5;

/** What is known ahead about a run that starts programs or has a set length. */
export interface RunPlan {
  readonly endNs?: bigint;
  readonly logFolder?: string;
}

export interface Ending extends Pick<Report, 'end' | 'problem'> {
  readonly programs: readonly ProgramRun[];
}

/** Measures a lab's clocks and holds it to its expectations, whoever moves its time. */
export class Observer {
  readonly sampler: Sampler;
  readonly #checks: Check[];
  readonly #records: ClockRecord[];
  readonly #batches: ReadingBatches;
  readonly #settleNs: bigint;

  /** Throws an `InputError` for a `settle` or an expectation that makes no sense here. Changes nothing until `start`. */
  constructor(
    private readonly lab: Lab,
    expectations: readonly Expectation[] | undefined,
    private readonly plan: RunPlan = {},
  ) {
    const { scenario, clocks } = lab;
    this.sampler = new Sampler(lab);
    this.#settleNs = durationNs(scenario.settle ?? 0);
    if (plan.endNs !== undefined && this.#settleNs >= plan.endNs) {
      const reason = `must be shorter than the duration (${formatNs(plan.endNs)})`;
      inScenario(scenario, () => {
        throw new InputError(reason, ['settle']);
      });
    }
    const context = { lab, sampler: this.sampler, settleNs: this.#settleNs, ...plan };
    const planAll = (list: readonly Expectation[] = []): Check[] =>
      list.map((spec, at) => inField(['expect', at], () => planCheck(spec, context)));
    this.#checks = expectations
      ? planAll(expectations)
      : inScenario(scenario, () => planAll(scenario.expect));
    this.#records = this.sampler.ids.map((id) => new ClockRecord(id, Number(this.#settleNs), clocks.size));
    this.#batches = new ReadingBatches(this.#records.map(({ add }) => add));
  }

  start(): void {
    const { sampler } = this;
    sampler.listenToAll((clock, atNs, errorNs, isSample) =>
      this.#batches.add(clock, atNs, errorNs, isSample),
    );
    for (const check of this.#checks) check.start?.();
    sampler.readAt(this.#settleNs);
    sampler.read();
    sampler.start();
  }

  /** As things stand now. */
  report({ end, problem, programs }: Ending = { end: 'finished', programs: [] }): Report {
    const { lab } = this;
    this.sampler.read();
    this.#batches.flush();
    const judged = new Map<string, boolean>();
    const expectations = this.#checks.flatMap((check) => {
      const verdicts = check.verdicts(programs);
      const key = check.judges && `${check.judges.host}.${check.judges.index}`;
      if (key) judged.set(key, (judged.get(key) ?? true) && verdicts.every(({ passed }) => passed));
      return verdicts.map(redactVerdict);
    });
    const programReports = programs.map((run) => this.#judge(run, judged.get(`${run.host}.${run.index}`)));
    return {
      version: 1,
      passed: end === 'finished' && [...expectations, ...programReports].every(({ passed }) => passed),
      seed: lab.sim.seed,
      end,
      problem: problem && redactText(problem),
      durationS: Number(lab.nowNs) / 1e9,
      settleS: Math.min(Number(this.#settleNs), Number(lab.nowNs)) / 1e9,
      clocks: Object.fromEntries(this.#records.map((record) => [record.id, record.report()])),
      expectations,
      programs: programReports,
      findings: lab.findings().map((finding) => ({ ...finding, message: redactText(finding.message) })),
      faults: lab.faults
        .list()
        .filter(({ state }) => state !== 'waiting')
        .map(({ fault, target, startS, endS, hits }) => ({ fault, target, startS, endS, hits })),
    };
  }

  /** What to plot: the worst clocks of a report, worst first. */
  series({ clocks }: Report): ClockSeries[] {
    const peakNs = ({ id }: ClockRecord): number => clocks[id]?.maxAbsErrorNs ?? 0;
    return this.#records
      .toSorted((a, b) => peakNs(b) - peakNs(a))
      .slice(0, PLOTTED_CLOCKS)
      .map((record) => record.series());
  }

  #judge(run: ProgramRun, asExpected: boolean | undefined): ProgramReport {
    const passed = asExpected ?? (run.outcome === 'exited' ? run.status === 0 : run.outcome !== 'signalled');
    if (passed) return { ...run, passed };
    return { ...run, passed, lastLines: lastLines(join(this.plan.logFolder ?? '', run.log), LAST_LINES) };
  }
}

const redactVerdict = (verdict: Verdict): Verdict => ({
  ...verdict,
  expected: redactText(verdict.expected),
  seen: redactText(verdict.seen),
});

export interface Observation {
  /** The report as things stand now. Watching goes on. */
  report(): Report;
  stop(): void;
}

/** Watches a lab whose time the caller advances, against these expectations or else its scenario's. */
export function observe(lab: Lab, expectations?: readonly Expectation[]): Observation {
  const observer = new Observer(lab, expectations);
  let last: Report | undefined;
  observer.start();
  return {
    report: () => last ?? observer.report(),
    stop() {
      last ??= observer.report();
      observer.sampler.stop();
    },
  };
}
