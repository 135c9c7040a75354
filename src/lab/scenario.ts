import Type, { type Static } from 'typebox';
import { Fields } from '../sim/validate.js';
import { ExpectationSchema } from './expectations.js';
import { MAX_FAULTS } from './faults/injector.js';
import { FaultEventSchema } from './faults/table.js';
import { HostSchema } from './host.js';
import { LinkSchema } from './links.js';
import { Duration, Named, PositiveDuration } from './schema/quantities.js';
import { StartTime } from './schema/start-time.js';
import { SwitchSchema } from './switch.js';
import { TrafficSchema } from './traffic.js';
import { WireSchema } from './wires.js';

export const ScenarioSchema = Fields(
  {
    $schema: Type.Optional(Type.String({ description: 'For editors; phclab ignores it' })),
    version: Type.Literal(1),
    seed: Type.Optional(Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER, default: 1 })),
    start: Type.Optional(StartTime),
    duration: Type.Optional(PositiveDuration),
    settle: Type.Optional(Duration),
    hosts: Named(HostSchema, 10_000),
    switches: Type.Optional(Named(SwitchSchema, 1_000)),
    links: Type.Optional(Type.Array(LinkSchema, { maxItems: 20_000 })),
    wires: Type.Optional(Type.Array(WireSchema, { maxItems: 20_000 })),
    traffic: Type.Optional(TrafficSchema),
    events: Type.Optional(Type.Array(FaultEventSchema, { maxItems: MAX_FAULTS })),
    expect: Type.Optional(Type.Array(ExpectationSchema, { maxItems: 20_000 })),
  },
  'A phclab scenario',
);

/** A scenario as its author wrote it, checked against the schema. */
export type Scenario = Static<typeof ScenarioSchema>;

export function scenarioJsonSchema(): object {
  return { $schema: 'http://json-schema.org/draft-07/schema#', title: 'phclab scenario', ...ScenarioSchema };
}
