import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { checkPrograms, type ProgramOutcome, runLab } from '../abi/lockstep/run.js';
import type { ProgramRun } from '../lab/checks/check.js';
import type { Lab } from '../lab/lab.js';
import { logName } from '../lab/log-tail.js';
import { Observer } from '../lab/observer.js';
import { programsOf } from '../lab/programs.js';
import type { Report } from '../lab/report.js';
import { inScenario, readScenario } from '../lab/scenario-file.js';
import type { Scenario } from '../lab/scenario.js';
import { InputError } from '../sim/input-error.js';
import { durationNs } from '../sim/units.js';
import { checkOutFlag } from './files.js';
import { Outputs } from './outputs.js';
import { type Variant, variantLab } from './variant.js';

export interface RunOptions extends Variant {
  /** A folder for the report, the logs and the other files. Without it, nothing is kept. */
  readonly out?: string;
  /** Also write capture.pcapng. */
  readonly capture?: boolean;
  /** Where programs start. By default the scenario file's folder, or else the current one. */
  readonly folder?: string;
  /** Ends the run early. It still gives its report, which fails. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (nowS: number, durationS: number | undefined) => void;
  /** How many real seconds a program may keep emulated time from moving. */
  readonly stallLimitS?: number;
}

interface ReadyRun {
  readonly lab: Lab;
  readonly observer: Observer;
  readonly untilNs: bigint | undefined;
  readonly logFolder: string;
}

/** Makes every check that needs no running, and touches no file. Throws an `InputError`. */
export async function prepareRun(scenario: Scenario, options: RunOptions): Promise<ReadyRun> {
  const { out, capture, folder = '.' } = options;
  checkOutFlag(out);
  if (capture && out === undefined)
    throw new InputError('needs --out, for a folder to write to', ['--capture']);
  const lab = variantLab(scenario, options);
  const { duration } = lab.scenario;
  const untilNs = duration === undefined ? undefined : durationNs(duration);
  // A run that a flag cuts short is not bad input: it runs, and what it did not reach fails.
  const ownNs = scenario.duration === undefined ? undefined : durationNs(scenario.duration);
  const endNs = ownNs !== undefined && untilNs !== undefined && untilNs > ownNs ? untilNs : ownNs;
  inScenario(scenario, () => {
    if (untilNs === undefined && programsOf(lab.scenario).length === 0)
      throw new InputError('nothing would end this run: give it a duration, or a program to run');
  });
  const logFolder = resolve(out ?? join(tmpdir(), `phclab-run-${randomUUID()}`));
  const observer = new Observer(lab, undefined, { endNs, logFolder });
  await checkPrograms(lab, folder);
  return { lab, observer, untilNs, logFolder };
}

/** Runs a scenario, or the file at that path, in virtual time with its programs, as `phclab run` does. */
export async function runScenario(source: Scenario | string, options: RunOptions = {}): Promise<Report> {
  const isFile = typeof source === 'string';
  const folder = resolve(options.folder ?? (isFile ? dirname(source) : '.'));
  const { lab, observer, untilNs, logFolder } = await prepareRun(isFile ? readScenario(source) : source, {
    ...options,
    folder,
  });
  const { out, capture = false, signal, stallLimitS, onProgress } = options;
  const outputs = out === undefined ? undefined : new Outputs(out, lab, observer, capture);
  if (!outputs) mkdirSync(logFolder, { mode: 0o700 });
  try {
    observer.start();
    const { end, problem, programs } = await runLab(lab, {
      folder,
      logFolder,
      untilNs,
      signal,
      stallLimitS,
      onProgress: () => onProgress?.(Number(lab.nowNs) / 1e9, seconds(untilNs)),
    });
    const report = observer.report({ end, problem, programs: programs.map(programRun) });
    outputs?.writeReport(isFile ? basename(source) : 'scenario', report);
    return report;
  } finally {
    observer.sampler.stop();
    if (outputs) outputs.close();
    else rmSync(logFolder, { recursive: true, force: true });
  }
}

const seconds = (ns: bigint | undefined): number | undefined =>
  ns === undefined ? undefined : Number(ns) / 1e9;

function programRun(program: ProgramOutcome): ProgramRun {
  const { host, index, command, outcome, status, signal, startedAtNs, endedAtNs } = program;
  const times = { startedAtS: seconds(startedAtNs), endedAtS: seconds(endedAtNs) };
  return { host, index, command, log: logName(host, index), outcome, status, signal, ...times };
}
