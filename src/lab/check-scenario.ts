import { createLab } from './lab.js';
import { Observer } from './observer.js';
import { programsOf } from './programs.js';
import { inScenario, readScenario } from './scenario-file.js';
import { ScenarioSchema } from './scenario.js';

/** Builds the lab and checks its expectations, and counts what it holds. Throws an `InputError`. It looks for no program. */
export function checkScenarioFile(path: string): Record<string, number> {
  const scenario = readScenario(path);
  const lab = createLab(scenario);
  const programs = inScenario(scenario, () => {
    new Observer(lab, undefined, { logFolder: '' });
    return programsOf(lab.scenario);
  });
  const { events = [], expect = [] } = scenario;
  return {
    host: lab.kernels.size,
    link: lab.links.length,
    program: programs.length,
    event: events.length,
    expectation: expect.length,
  };
}

export function scenarioJsonSchema(): object {
  return { $schema: 'http://json-schema.org/draft-07/schema#', title: 'phclab scenario', ...ScenarioSchema };
}
