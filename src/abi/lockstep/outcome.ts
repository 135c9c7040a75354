/** What became of one entry of a host's `run`. */
export interface ProgramOutcome {
  readonly host: string;
  readonly index: number;
  /** Safe to show: keys are taken out. */
  readonly command: string;
  readonly logPath: string;
  startedAtNs?: bigint;
  endedAtNs?: bigint;
  /** `stopped`: it was still running at the end. */
  outcome: 'exited' | 'signalled' | 'stopped' | 'not-started';
  status?: number;
  /** Such as `SIGSEGV`. */
  signal?: string;
}

export interface RunOutcome {
  readonly end: 'finished' | 'aborted' | 'stalled';
  /** Why it stalled. */
  readonly problem?: string;
  readonly programs: readonly ProgramOutcome[];
}

export interface RunOptions {
  /** Where programs start. */
  readonly folder: string;
  /** Gets `HOST.N.log` for each program. */
  readonly logFolder: string;
  /** True time since the lab began. Without it, the run ends when the last program has exited. */
  readonly untilNs?: bigint;
  readonly signal?: AbortSignal;
  /** Called about ten times a second. */
  readonly onProgress?: () => void;
  /** How many real seconds a program may keep emulated time from moving. */
  readonly stallLimitS?: number;
  /** A command that the programs are started under, such as `['unshare', '--net']`. */
  readonly wrapper?: readonly string[];
}
