import Type from 'typebox';
import { redactScenario } from '../../lab/redact.js';
import { parseScenario } from '../../lab/scenario-file.js';
import { type Scenario, ScenarioSchema } from '../../lab/scenario.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty } from '../schema.js';

/** What a user should know about serving this scenario. */
export function servingWarnings({ hosts }: Scenario): string[] {
  return Object.entries(hosts)
    .filter(([, { run = [] }]) => run.length > 0)
    .map(
      ([name]) => `The run entries of ${name} were not started; start each with phclab exec --host ${name}.`,
    );
}

export const LAB_OPERATIONS = {
  'service.health': operation({
    http: ['GET', '/healthz'],
    summary: 'Whether the service is up; needs no token',
    params: Empty,
    result: Fields({ status: Type.Literal('ok') }),
    call: () => ({ status: 'ok' as const }),
  }),

  'service.attach': operation({
    http: ['GET', '/v1/attach'],
    summary: 'The Unix socket that phclab exec attaches programs through',
    params: Empty,
    result: Fields({ socket: Type.String(), hosts: Type.Array(Type.String()) }),
    call: (_, { service }) => ({ socket: service.attachPath, hosts: [...service.lab.kernels.keys()] }),
  }),

  'lab.get': operation({
    http: ['GET', '/v1/lab'],
    summary: 'The scenario that the lab was built from, without its keys',
    params: Empty,
    result: ScenarioSchema,
    call: (_, { service }) => redactScenario(service.lab.scenario),
  }),

  'lab.replace': operation({
    http: ['PUT', '/v1/lab'],
    summary: 'Replace the lab with a new one; never starts a program',
    params: Fields({
      scenario: Type.Union([ScenarioSchema, Type.String({ description: 'YAML or JSON text' })]),
    }),
    bodyParam: 'scenario',
    result: Fields({ hosts: Type.Array(Type.String()), warnings: Type.Array(Type.String()) }),
    call: ({ scenario }, { service }) => {
      service.replace(typeof scenario === 'string' ? parseScenario(scenario) : scenario);
      return { hosts: [...service.lab.kernels.keys()], warnings: servingWarnings(service.lab.scenario) };
    },
  }),
};
