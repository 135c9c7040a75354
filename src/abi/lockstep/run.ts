import { setImmediate } from 'node:timers/promises';
import type { Lab } from '../../lab/lab.js';
import { programsOf } from '../../lab/programs.js';
import { checkPrograms } from './check.js';
import type { RunOptions, RunOutcome } from './outcome.js';
import { Stage } from './stage.js';

export { checkPrograms };
export type { ProgramOutcome, RunOptions, RunOutcome } from './outcome.js';

const DEFAULT_STALL_LIMIT_S = 20;
const SLICE_MS = 100;
/** Reading the wall clock costs as much as a light event. */
const STEPS_PER_LOOK = 16;
/** Some 290 years. */
const FOREVER_NS = 2n ** 63n;

type Ending = Omit<RunOutcome, 'programs'>;

/** Repeats `step` for a slice of real time. Gives the ending if it returns false. */
function runSlice(step: () => boolean): Ending | undefined {
  const endMs = performance.now() + SLICE_MS;
  for (let steps = 1; steps % STEPS_PER_LOOK !== 0 || performance.now() < endMs; steps++)
    if (!step()) return { end: 'finished' };
  return undefined;
}

/** Lets the event loop run between slices. */
async function repeat(slice: () => Ending | undefined, { signal, onProgress }: RunOptions): Promise<Ending> {
  while (!signal?.aborted) {
    const ending = slice();
    if (ending) return ending;
    onProgress?.();
    await setImmediate();
  }
  return { end: 'aborted' };
}

function play(lab: Lab, stage: Stage, options: RunOptions): Promise<Ending> {
  const { untilNs, stallLimitS = DEFAULT_STALL_LIMIT_S } = options;
  const [{ timeline }, { scheduler }] = [lab.sim, stage];
  const endNs = (scheduler.untilNs = untilNs ?? FOREVER_NS);
  const step = (): boolean => {
    if (!stage.idle) {
      if (scheduler.atRest && timeline.nowNs >= endNs) return false;
      stage.step();
    } else if (untilNs !== undefined) return timeline.step(untilNs);
    else if (stage.allExited) return false;
    else if (timeline.nextAtNs === undefined) scheduler.listen();
    else timeline.step(endNs);
    return true;
  };
  // Counting slices leaves out any time for which phclab itself was suspended.
  let [served, quietSlices] = [scheduler.served, 0];
  return repeat(() => {
    stage.affinity.pin();
    try {
      if (runSlice(step)) return { end: 'finished' };
    } finally {
      stage.affinity.unpin();
    }
    const moves = scheduler.served !== served || (stage.idle && (untilNs !== undefined || stage.awaitsTime));
    [served, quietSlices] = [scheduler.served, moves ? 0 : quietSlices + 1];
    if (quietSlices * SLICE_MS >= stallLimitS * 1000)
      return { end: 'stalled', problem: stage.blame(stallLimitS) };
    // A process may have been killed from outside.
    if (stage.idle) scheduler.listen(0);
    return undefined;
  }, options);
}

/**
 * Runs a lab as fast as possible, with the programs of its scenario in lockstep. Throws an `InputError`,
 * before anything starts, for a program that cannot run. When it settles, no process is left.
 */
export async function runLab(lab: Lab, options: RunOptions): Promise<RunOutcome> {
  if (programsOf(lab.scenario).length === 0) {
    const { untilNs = lab.nowNs } = options;
    return { ...(await repeat(() => runSlice(() => lab.sim.timeline.step(untilNs)), options)), programs: [] };
  }
  await checkPrograms(lab, options.folder);
  const stage = await Stage.open(lab, options);
  try {
    const ending = await play(lab, stage, options);
    if (ending.end !== 'stalled') stage.terminate();
    return { ...ending, programs: stage.outcomes };
  } finally {
    await stage.close();
  }
}
