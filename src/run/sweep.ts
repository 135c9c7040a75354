import { type ChildProcess, fork } from 'node:child_process';
import { dirname, resolve } from 'node:path';
import type { Scenario } from '../lab/scenario.js';
import { InputError } from '../sim/input-error.js';
import { prepareRun } from './run-scenario.js';
import { caseAt, caseCount, caseOptions, casesOf, type Shard, type SweepPlan } from './sweep-plan.js';
import { type CaseResult, caseResult, sweepReport, type SweepReport } from './sweep-report.js';
import type { CaseReply, CaseRequest } from './sweep-worker.js';

export interface SweepOptions {
  readonly shard: Shard | undefined;
  readonly jobs: number;
  readonly signal: AbortSignal;
  readonly onProgress: (done: number, failed: number, total: number) => void;
}

const runOptions = (plan: SweepPlan, index: number): CaseRequest['options'] => ({
  ...caseOptions(plan, index),
  folder: resolve(dirname(plan.scenario)),
});

/** Throws an `InputError` if any pair of profile and fault makes no sense in this scenario. */
export async function checkSweep(scenario: Scenario, plan: SweepPlan): Promise<void> {
  for (let index = 0; index < caseCount(plan); index += plan.seeds.length) {
    try {
      await prepareRun(scenario, runOptions(plan, index));
    } catch (error) {
      const { profile } = caseAt(plan, index);
      if (!(error instanceof InputError) || profile === undefined) throw error;
      if (error.path[0] === '--profile') throw new InputError(error.reason, ['--profiles']);
      throw new InputError(`with profile ${profile}: ${error.message}`);
    }
  }
}

class Worker {
  // In a process group of its own, so that Ctrl-C reaches only the sweep, which then stops it in order.
  readonly #child: ChildProcess = fork(new URL('./sweep-worker.js', import.meta.url), {
    detached: true,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  readonly #ended = new Promise<CaseReply>((done) => {
    const end = (cause: string): void => {
      this.alive = false;
      done([`the process that ran it ended early (${cause})`]);
    };
    this.#child.on('exit', (status, signal) => end(signal ?? `status ${status}`));
    this.#child.on('error', ({ message }) => end(message));
  });
  alive = true;

  run(request: CaseRequest): Promise<CaseReply> {
    const reply = new Promise<CaseReply>((done) => this.#child.once('message', done));
    this.#child.send(request);
    return Promise.race([reply, this.#ended]);
  }

  async stop(): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    await this.#ended;
  }
}

/** Runs a checked plan's cases, `jobs` at a time. If it is stopped, the report has those that had ended. */
export async function runSweep(
  scenario: Scenario,
  plan: SweepPlan,
  options: SweepOptions,
): Promise<SweepReport> {
  const { shard, jobs, signal, onProgress } = options;
  const indices = casesOf(plan, shard);
  const waiting = indices.values();
  const results: CaseResult[] = [];
  const workers: Worker[] = [];
  let failed = 0;

  const work = async (): Promise<void> => {
    let worker: Worker | undefined;
    for (const index of waiting) {
      if (signal.aborted) break;
      if (!worker?.alive) workers.push((worker = new Worker()));
      const failures = await worker.run({ scenario, options: runOptions(plan, index) });
      if (signal.aborted) break;
      results.push(caseResult(plan, index, failures));
      if (failures.length > 0) failed++;
      onProgress(results.length, failed, indices.length);
    }
    await worker?.stop();
  };
  signal.addEventListener('abort', () => workers.forEach((worker) => void worker.stop()));
  onProgress(0, 0, indices.length);
  await Promise.all(Array.from({ length: Math.min(jobs, indices.length) }, work));
  return sweepReport(plan, shard, results);
}
