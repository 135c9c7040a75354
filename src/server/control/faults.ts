import Type from 'typebox';
import type { FaultRecord } from '../../lab/faults/injector.js';
import { FAULT_SCHEMAS, type FaultEvent, FAULTS } from '../../lab/faults/table.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty, Struct } from '../schema.js';

/** Which fields belong depends on the fault, so the lab checks them; this lists all that any fault takes. */
const EventParams = Fields({
  ...Object.fromEntries(
    FAULT_SCHEMAS.flatMap(({ properties }) => Object.keys(properties)).map((key) => [
      key,
      Type.Optional(Type.Unknown()),
    ]),
  ),
  fault: Type.Enum(Object.keys(FAULTS), { title: 'fault' }),
}) as Type.TObject;

const Injected = Struct<FaultRecord>('A fault: id, fault, target, startS, endS, state and hits');

export const FAULT_OPERATIONS = {
  'faults.kinds': operation({
    http: ['GET', '/v1/faults/kinds'],
    summary: 'Every fault that can be injected, with the JSON Schema of its event',
    params: Empty,
    result: Type.Array(Fields({ name: Type.String(), summary: Type.String(), schema: Type.Unknown() })),
    call: () =>
      Object.entries(FAULTS).map(([name, { summary }], at) => ({ name, summary, schema: FAULT_SCHEMAS[at] })),
  }),

  'faults.list': operation({
    http: ['GET', '/v1/faults'],
    summary: 'The faults that are waiting, active or over',
    params: Empty,
    result: Type.Array(Injected),
    call: (_, { service }) => service.lab.faults.list(),
  }),

  'faults.inject': operation({
    http: ['POST', '/v1/faults'],
    summary: "Inject a fault, written like an entry of a scenario's events",
    params: EventParams,
    result: Injected,
    call: (event, { service }) => service.lab.inject(event as unknown as FaultEvent),
  }),

  'faults.end': operation({
    http: ['DELETE', '/v1/faults/:id'],
    summary: 'End a fault early, or call off one that is waiting',
    params: Fields({ id: Type.Integer() }),
    result: Injected,
    call: ({ id }, { service }) => service.lab.faults.end(id),
  }),
};
