import { setImmediate } from 'node:timers/promises';
import type { Lab } from '../../lab/lab.js';
import { programsOf } from '../../lab/programs.js';
import { InputError } from '../../sim/input-error.js';
import type { RunOptions, RunOutcome } from './outcome.js';

export type { ProgramOutcome, RunOptions, RunOutcome } from './outcome.js';

const SLICE_MS = 100;

/** Runs a lab as fast as possible. */
export async function runLab(lab: Lab, options: RunOptions): Promise<RunOutcome> {
  await checkPrograms(lab, options.folder);
  const { untilNs = lab.nowNs, signal, onProgress } = options;
  while (!signal?.aborted) {
    const endMs = performance.now() + SLICE_MS;
    for (let events = 1; events % 64 !== 0 || performance.now() < endMs; events++)
      if (!lab.sim.timeline.step(untilNs)) return { end: 'finished', programs: [] };
    onProgress?.();
    await setImmediate();
  }
  return { end: 'aborted', programs: [] };
}

/** Throws an `InputError` for a program that cannot run. */
export async function checkPrograms(lab: Lab, _folder: string): Promise<void> {
  if (programsOf(lab.scenario).length > 0) throw new InputError('programs cannot run in virtual time');
}
