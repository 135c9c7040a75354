import { createLab } from './lab.js';
import { Observer } from './observer.js';
import { programsOf } from './programs.js';
import { inScenario, readScenario } from './scenario-file.js';
import { ScenarioSchema } from './scenario.js';

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

/** Builds the lab and checks its expectations, and says what it holds. Throws an `InputError`. It looks for no program. */
export function checkScenarioFile(path: string): string {
  const scenario = readScenario(path);
  const lab = createLab(scenario);
  const programs = inScenario(scenario, () => {
    new Observer(lab, undefined, { logFolder: '' });
    return programsOf(lab.scenario);
  });
  const { events = [], expect = [] } = scenario;
  const parts = [
    count(lab.kernels.size, 'host'),
    count(lab.links.length, 'link'),
    count(programs.length, 'program'),
    count(events.length, 'event'),
    count(expect.length, 'expectation'),
  ];
  return `valid, with ${parts.join(', ')}`;
}

export function scenarioJsonSchema(): object {
  return { $schema: 'http://json-schema.org/draft-07/schema#', title: 'phclab scenario', ...ScenarioSchema };
}
