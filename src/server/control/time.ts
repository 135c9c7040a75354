import Type, { type Static } from 'typebox';
import { Duration } from '../../lab/schema/quantities.js';
import { SysError } from '../../sim/errno.js';
import { durationNs } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty, Nanoseconds } from '../schema.js';
import type { Service } from '../service.js';

const LabTime = Fields({
  elapsedNs: Nanoseconds,
  utcNs: Nanoseconds,
  paused: Type.Boolean(),
  speed: Type.Number({ description: 'Emulated seconds per second when not paused' }),
  lagNs: Nanoseconds,
});

function labTime({ lab, pacer, paused, speed }: Service): Static<typeof LabTime> {
  return { elapsedNs: `${lab.nowNs}`, utcNs: `${lab.sim.trueUtcNs}`, paused, speed, lagNs: `${pacer.lagNs}` };
}

function paced(service: Service, change: Parameters<Service['pace']>[0]): Static<typeof LabTime> {
  service.pace(change);
  return labTime(service);
}

export const TIME_OPERATIONS = {
  'time.get': operation({
    http: ['GET', '/v1/time'],
    summary: 'True time, and how it runs',
    params: Empty,
    result: LabTime,
    call: (_, { service }) => labTime(service),
  }),

  'time.pause': operation({
    http: ['POST', '/v1/time/pause'],
    summary: 'Stop emulated time',
    params: Empty,
    result: LabTime,
    call: (_, { service }) => paced(service, { paused: true }),
  }),

  'time.resume': operation({
    http: ['POST', '/v1/time/resume'],
    summary: 'Let emulated time run',
    params: Empty,
    result: LabTime,
    call: (_, { service }) => paced(service, { paused: false }),
  }),

  'time.setSpeed': operation({
    http: ['POST', '/v1/time/speed'],
    summary: 'Set the emulated seconds per second',
    params: Fields({ speed: Type.Number({ minimum: 1e-6, maximum: 1e6 }) }),
    result: LabTime,
    call: (change, { service }) => paced(service, change),
  }),

  'time.advance': operation({
    http: ['POST', '/v1/time/advance'],
    summary: 'Run this much emulated time as fast as possible, and reply when it has passed',
    params: Fields({ by: Duration }),
    result: LabTime,
    call: async ({ by }, { service }) => {
      const { lab } = service;
      await service.advance(durationNs(by));
      if (service.lab !== lab) throw new SysError('ECANCELED', 'the lab was replaced');
      return labTime(service);
    },
  }),
};
