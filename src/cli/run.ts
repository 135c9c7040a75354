import type { Command } from 'commander';
import { EXIT_FAILED } from './exit-codes.js';
import { interruptible, print, repeated, showProgress, wholeNumber } from './terminal.js';

/** The flags that `run` and `sweep` share. */
export interface SharedFlags {
  readonly duration?: string;
  readonly nic?: string[];
  readonly fault?: string[];
  readonly stallLimit?: number;
  readonly out?: string;
}

interface RunFlags extends SharedFlags {
  readonly seed?: number;
  readonly profile?: string;
  readonly capture?: boolean;
}

export function withSharedFlags(command: Command): Command {
  return command
    .option('--nic <host.nic>', 'change the profile of this NIC only (repeatable)', repeated)
    .option('--duration <time>', "in place of the scenario's duration, such as 10m")
    .option(
      '--stall-limit <seconds>',
      'real time that a program may keep emulated time still',
      wholeNumber(1),
    );
}

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a scenario and its programs in virtual time, and judge it')
    .argument('<scenario>', 'a YAML or JSON scenario')
    .option('--out <folder>', 'write the report, logs and clock errors there')
    .option('--capture', 'also write capture.pcapng')
    .option('--seed <n>', "in place of the scenario's seed", wholeNumber(0))
    .option(
      '--fault <fault>',
      'add a fault, such as carrier-loss,nic=a.eth0,at=5m,for=10s (repeatable)',
      repeated,
    )
    .option('--profile <name>', 'give every NIC this profile');
  withSharedFlags(command).action(run);
}

async function run(path: string, { nic, fault, stallLimit, ...flags }: RunFlags): Promise<void> {
  const report = await interruptible(async (signal) => {
    // Loaded here so that other commands start without it.
    const { runScenario } = await import('../run/run-scenario.js');
    return runScenario(path, {
      ...flags,
      nics: nic,
      faults: fault,
      stallLimitS: stallLimit,
      signal,
      onProgress,
    });
  });
  const { runSummary } = await import('./run-summary.js');
  print(runSummary(report, process.uptime()));
  if (!report.passed) process.exitCode = EXIT_FAILED;
}

function onProgress(nowS: number, durationS: number | undefined): void {
  const speed = `${Math.round(nowS / process.uptime())}× real time`;
  if (durationS === undefined) showProgress(`${Math.floor(nowS)} s, ${speed}`);
  else showProgress(`${Math.floor(nowS)} of ${durationS} s, ${speed}`, nowS / durationS);
}
