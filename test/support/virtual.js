import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { runLab } from '../../src/abi/lockstep/run.js';
import { createLab } from '../../src/index.js';
import { durationNs } from '../../src/sim/units.js';
import { confined } from './confine.js';
import { scratchFolder } from './programs.js';

/** A `run` string from a list of words. */
export const command = (...words) =>
  words.map((word) => `'${String(word).replaceAll("'", "'\\''")}'`).join(' ');

/**
 * Runs a scenario (an object or text) in virtual time, with its programs confined, for its `duration` or until
 * the last has exited. `before(lab, at)` runs first: tap NICs there, and use `at('30s', action)` to look at the
 * lab or change it on the way. Gives the lab, what `runLab` gives, and `log(host, index)`. Unless `check` is
 * false, the run has to finish, with no program failed. Other options go to `runLab`.
 */
export async function runVirtual(scenario, { before, check = true, ...options } = {}) {
  const lab = createLab(scenario);
  const { duration } = lab.scenario;
  before?.(lab, (time, action) => lab.sim.timeline.at(durationNs(time), action));
  const outcome = await runLab(lab, {
    folder: scratchFolder(),
    logFolder: scratchFolder(),
    untilNs: duration === undefined ? undefined : durationNs(duration),
    wrapper: confined([]),
    stallLimitS: 50,
    ...options,
  });
  const log = (host, index = 0) =>
    readFileSync(outcome.programs.find((one) => one.host === host && one.index === index).logPath, 'utf8');
  if (check) {
    expect(outcome.end, outcome.problem).toBe('finished');
    for (const { host, index, command, status, signal } of outcome.programs)
      expect(signal ?? status ?? 0, `${command}\n${log(host, index).slice(-4000)}`).toBe(0);
  }
  return { ...outcome, lab, log };
}
