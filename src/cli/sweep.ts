import { existsSync, readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { type Command, Option } from 'commander';
import { checkOutFlag, prepareFolder } from '../run/files.js';
import type { SweepPlan } from '../run/sweep-plan.js';
import type { SweepReport } from '../run/sweep-report.js';
import { InputError } from '../sim/input-error.js';
import { EXIT_FAILED } from './exit-codes.js';
import { readInput } from './read-file.js';
import { type SharedFlags, withSharedFlags } from './run.js';
import { interruptible, print, repeated, showProgress, wholeNumber } from './terminal.js';

const SHARD_REPORT = /^sweep-\d+-of-\d+\.json$/;

interface SweepFlags extends SharedFlags {
  readonly seeds?: string;
  readonly profiles?: string;
  readonly shard?: string;
  readonly jobs?: number;
  readonly merge?: boolean;
}

export function addSweep(program: Command): void {
  const command = program
    .command('sweep')
    .description('run a scenario over seeds, NIC profiles and faults, on all cores')
    .argument('<file...>', 'a scenario; with --merge, the reports of shards or folders of them')
    .option('--seeds <list>', "such as 1-20 or 3,7 (default: the scenario's seed)")
    .option('--fault <fault>', 'a fault to try, written as for run, or "none" (repeatable)', repeated)
    .option('--profiles <list>', 'NIC profiles to try, such as i210,e810');
  withSharedFlags(command)
    .option('--shard <I/N>', 'run only part I of N, counted from 1')
    .option('--jobs <n>', 'cases to run at once (default: one for each core)', wholeNumber(1))
    .option('--out <folder>', 'write sweep.json and junit.xml there')
    .addOption(
      new Option('--merge', "join shards' reports into one verdict").conflicts([
        'seeds',
        'fault',
        'profiles',
        'nic',
        'duration',
        'stallLimit',
        'shard',
        'jobs',
      ]),
    )
    .action(sweep);
}

async function sweep(paths: string[], flags: SweepFlags): Promise<void> {
  checkOutFlag(flags.out);
  const report = await (flags.merge
    ? merge(paths)
    : interruptible((signal) => runCases(paths, flags, signal)));
  const { replayCommand, sweepSummary } = await import('./sweep-summary.js');
  const { writeSweep } = await import('../run/sweep-report.js');
  print(sweepSummary(report));
  if (flags.out !== undefined) writeSweep(flags.out, report, replayCommand);
  if (!report.passed) process.exitCode = EXIT_FAILED;
}

async function runCases(
  [path = '', extra]: string[],
  flags: SweepFlags,
  signal: AbortSignal,
): Promise<SweepReport> {
  if (extra !== undefined) throw new InputError(`a sweep takes one scenario, so "${extra}" is one too many`);
  // Loaded here so that other commands start without them.
  const { readScenario } = await import('../lab/scenario-file.js');
  const { fingerprintOf, parseSeeds, parseShard } = await import('../run/sweep-plan.js');
  const { sweepFiles } = await import('../run/sweep-report.js');
  const { checkSweep, runSweep } = await import('../run/sweep.js');

  const scenario = readScenario(path);
  const shard = flags.shard === undefined ? undefined : parseShard(flags.shard);
  const plan: SweepPlan = {
    scenario: path,
    fingerprint: fingerprintOf(scenario),
    seeds: flags.seeds === undefined ? [scenario.seed ?? 1] : parseSeeds(flags.seeds),
    profiles: [...new Set(flags.profiles?.split(',').map((name) => name.trim().toLowerCase()))],
    nics: flags.nic ?? [],
    faults: [...new Set(flags.fault)],
    duration: flags.duration,
    stallLimitS: flags.stallLimit,
  };
  await checkSweep(scenario, plan);
  if (flags.out !== undefined) prepareFolder(flags.out, sweepFiles(shard));
  return runSweep(scenario, plan, {
    shard,
    jobs: flags.jobs ?? availableParallelism(),
    signal,
    onProgress: (done, failed, total) => showProgress(`${done} of ${total}, ${failed} failed`, done / total),
  });
}

async function merge(paths: string[]): Promise<SweepReport> {
  const { mergeSweeps, parseSweepReport } = await import('../run/sweep-report.js');
  const reports = new Map<string, SweepReport>();
  for (const path of paths.flatMap(shardReportsIn))
    reports.set(path, parseSweepReport(await readInput(path), path));
  return mergeSweeps(reports);
}

function shardReportsIn(path: string): string[] {
  if (!existsSync(path) || !statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' }).filter((name) =>
    SHARD_REPORT.test(basename(name)),
  );
  if (names.length === 0) throw new InputError('holds no shard report (sweep-I-of-N.json)', [], path);
  return names.sort().map((name) => join(path, name));
}
