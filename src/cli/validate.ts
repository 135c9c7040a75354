import type { Command } from 'commander';
import { plural } from './terminal.js';

export function addValidate(program: Command): void {
  program
    .command('validate')
    .description('check scenarios without running them')
    .argument('<scenario...>', 'YAML or JSON scenarios')
    .action(async (paths: string[]) => {
      const { checkScenarioFile } = await import('../lab/check-scenario.js');
      for (const path of paths) {
        const parts = Object.entries(checkScenarioFile(path)).map(([noun, count]) => plural(count, noun));
        console.log(`${path}: valid, with ${parts.join(', ')}`);
      }
    });

  program
    .command('schema')
    .description("print the scenario's JSON Schema, for editors")
    .action(async () => {
      const { scenarioJsonSchema } = await import('../lab/scenario.js');
      console.log(JSON.stringify(scenarioJsonSchema(), null, 2));
    });
}
