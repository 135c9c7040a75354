import Type, { type Static } from 'typebox';
import type { ClockSpec } from '../../phc/clock.js';
import { InputError } from '../../sim/input-error.js';
import { durationNs, frequencyPpb } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import { Frequency, Offset } from './quantities.js';

export const CLOCK_FIELDS = {
  offset: Type.Optional(Offset),
  frequency: Type.Optional(Frequency),
  wander: Type.Optional(Frequency),
};
export const ClockSchema = Fields(CLOCK_FIELDS);

const LARGEST_WANDER_PPB = 10_000;

/** `trueNs` is what the clock would read with no offset. */
export function clockSpec(
  trueNs: bigint,
  { offset = 0, frequency = 0, wander = 0 }: Static<typeof ClockSchema> = {},
): ClockSpec {
  const spec = {
    offsetNs: durationNs(offset),
    frequencyPpb: frequencyPpb(frequency),
    wanderPpb: frequencyPpb(wander),
  };
  if (spec.wanderPpb < 0 || spec.wanderPpb > LARGEST_WANDER_PPB)
    throw new InputError(`must be from 0 to 10ppm, not ${wander}`, ['wander']);
  if (trueNs + spec.offsetNs < 0n) throw new InputError('would set the clock before 1970', ['offset']);
  return spec;
}
