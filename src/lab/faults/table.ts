import Type, { type Static } from 'typebox';
import type { Quantity } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import { Duration, PositiveDuration, Probability } from '../schema/quantities.js';
import { CLOCK_FAULTS } from './clock.js';
import type { Fault } from './fault.js';
import { LINK_FAULTS } from './link.js';
import { NIC_FAULTS } from './nic.js';
import { PTP_FAULTS } from './ptp.js';

const TABLE = { ...NIC_FAULTS, ...CLOCK_FAULTS, ...LINK_FAULTS, ...PTP_FAULTS };
export type FaultName = keyof typeof TABLE;

/** Every fault, by name. */
export const FAULTS: Readonly<Record<FaultName, Fault>> = TABLE;

/** When and how often a fault happens. With no `for`, it lasts; with no `at`, it starts at once. */
export interface FaultTiming {
  at?: Quantity;
  for?: Quantity;
  probability?: number;
}

/** An entry of a scenario's `events`. */
export type FaultEvent = {
  [Name in FaultName]: FaultTiming & { fault: Name } & Static<Type.TObject<(typeof TABLE)[Name]['fields']>>;
}[FaultName];

const TIMING = {
  at: Type.Optional(Duration),
  for: Type.Optional(PositiveDuration),
  probability: Type.Optional(Probability),
};

/** The schema of each fault's event. */
export const FAULT_SCHEMAS = Object.entries(FAULTS).map(([name, { summary, fields }]) =>
  Fields({ fault: Type.Enum([name]), ...TIMING, ...fields }, summary),
);

export const FaultEventSchema = Type.Unsafe<FaultEvent>(
  Type.Union(FAULT_SCHEMAS, { discriminator: { propertyName: 'fault' } }),
);
