import { durationNs } from '../sim/units.js';
import { createLab } from './lab.js';
import { Observer } from './observer.js';
import { programsOf } from './programs.js';
import { readScenario } from './scenario-file.js';

/** Builds the lab and checks its expectations, and counts what it holds. Throws an `InputError`. It looks for no program. */
export function checkScenarioFile(path: string): Record<string, number> {
  const lab = createLab(readScenario(path));
  const { duration, events = [], expect = [] } = lab.scenario;
  const endNs = duration === undefined ? undefined : durationNs(duration);
  new Observer(lab, undefined, { endNs, logFolder: '' });
  return {
    host: lab.kernels.size,
    link: lab.links.length,
    program: programsOf(lab.scenario).length,
    event: events.length,
    expectation: expect.length,
  };
}
