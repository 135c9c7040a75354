import Type from 'typebox';
import type { ClockStatus, Lab } from '../../lab/lab.js';
import { inField } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty } from '../schema.js';

const Clock = Fields({
  id: Type.String({ description: 'host for a system clock, host.nic for a PHC' }),
  errorNs: Type.Number({ description: 'The reading less true UTC (system clock) or true TAI (PHC)' }),
  frequencyPpb: Type.Number({ description: 'The true frequency error, adjustment included' }),
});

const clockStatuses = (lab: Lab): ClockStatus[] => [...lab.clocks.keys()].map((id) => lab.clock(id));

export const CLOCK_OPERATIONS = {
  'clocks.list': operation({
    http: ['GET', '/v1/clocks'],
    summary: 'The true error of every clock',
    params: Empty,
    result: Type.Array(Clock),
    call: (_, { service }) => clockStatuses(service.lab),
  }),

  'clocks.get': operation({
    http: ['GET', '/v1/clocks/:id'],
    summary: 'The true error of one clock',
    params: Fields({ id: Type.String() }),
    result: Clock,
    call: ({ id }, { service }) => inField(['id'], () => service.lab.clock(id)),
  }),
};
