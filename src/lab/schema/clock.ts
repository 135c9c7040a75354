import Type, { type Static } from 'typebox';
import type { ClockSpec } from '../../phc/clock.js';
import { InputError } from '../../sim/input-error.js';
import { durationNs, frequencyPpb } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import { Frequency, Offset } from './quantities.js';

const CLOCK_FIELDS = {
  offset: Type.Optional(Offset),
  frequency: Type.Optional(Frequency),
  wander: Type.Optional(Frequency),
};

export const SystemClockSchema = Fields({
  ...CLOCK_FIELDS,
  taiOffset: Type.Optional(
    Type.Integer({
      minimum: 0,
      maximum: 100_000,
      default: 0,
      description: 'CLOCK_TAI less CLOCK_REALTIME, in seconds',
    }),
  ),
});

export const PhcSchema = Fields({
  ...CLOCK_FIELDS,
  vclocks: Type.Optional(Type.Integer({ minimum: 0, maximum: 20, description: 'n_vclocks at time zero' })),
  sharedWith: Type.Optional(
    Type.String({ description: 'An earlier NIC of this host, whose PHC this one uses' }),
  ),
});

const LARGEST_WANDER_PPB = 10_000;

/** `trueNs` is what the clock would read with no offset. */
export function clockSpec(
  trueNs: bigint,
  { offset = 0, frequency = 0, wander = 0, taiOffset }: Static<typeof SystemClockSchema> = {},
): ClockSpec {
  const spec = {
    offsetNs: durationNs(offset),
    frequencyPpb: frequencyPpb(frequency),
    wanderPpb: frequencyPpb(wander),
    taiOffsetS: taiOffset,
  };
  if (spec.wanderPpb < 0 || spec.wanderPpb > LARGEST_WANDER_PPB)
    throw new InputError(`must be from 0 to 10ppm, not ${wander}`, ['wander']);
  if (trueNs + spec.offsetNs < 0n) throw new InputError('would set the clock before 1970', ['offset']);
  return spec;
}
