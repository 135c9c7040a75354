import Type, { type Static } from 'typebox';
import { dissect, type Layer } from '../../lab/dissect.js';
import { hostOf, type Journey, type Step } from '../../lab/journeys.js';
import { FINDING_FIXES } from '../../sim/finding-codes.js';
import { InputError } from '../../sim/input-error.js';
import type { Stage } from '../../sim/trace.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Bytes, Nanoseconds, Struct, toWire } from '../schema.js';
import { kernelOf } from './hosts.js';

const Packet = Fields({
  id: Type.Integer(),
  atNs: Nanoseconds,
  origin: Type.String({ description: 'The host that sent it' }),
  destination: Type.Optional(Type.String({ description: 'An IP or MAC address' })),
  protocol: Type.Optional(Type.String({ description: 'The innermost that can be read' })),
  summary: Type.String(),
  hardwareStamps: Type.Integer({ description: 'How many NICs took one' }),
  trouble: Type.Optional(Type.String({ description: 'dropped, or why a TX stamp did not come' })),
});

const JourneyStep = Fields({
  stage: Type.Unsafe<Stage>({ type: 'string' }),
  where: Type.String(),
  atNs: Nanoseconds,
  stamp: Type.Optional(Fields({ source: Type.String(), ns: Nanoseconds })),
  missing: Type.Optional(Type.String({ description: 'The finding code that says why there is no stamp' })),
  fix: Type.Optional(Type.String()),
  note: Type.Optional(Type.String()),
});

const PacketJourney = Fields({
  ...Packet.properties,
  data: Type.Optional(Bytes),
  layers: Type.Array(Struct<Layer>('A protocol, its summary and its fields')),
  steps: Type.Array(JourneyStep),
  omittedSteps: Type.Integer(),
});

function describe({ id, origin, steps }: Journey, layers: readonly Layer[]): Static<typeof Packet> {
  const events = steps.map(({ event }) => event);
  const arrived = events.some(({ stage }) => stage === 'socket');
  const dropped = !arrived && events.some(({ stage }) => stage === 'drop');
  const lostStamp = events.find(({ stage, missing }) => missing && stage !== 'receive');
  return {
    id,
    atNs: `${steps[0].atNs}`,
    origin,
    destination: layers.findLast(({ fields }) => fields.destination)?.fields.destination?.toString(),
    protocol: layers.at(-1)?.protocol,
    summary: layers.at(-1)?.summary ?? 'Not seen leaving a NIC',
    hardwareStamps: events.filter(({ stage, stamp }) => stamp && (stage === 'wire' || stage === 'receive'))
      .length,
    trouble: lostStamp?.missing ?? (dropped ? 'dropped' : undefined),
  };
}

function wireStep({ atNs, event: { stage, where, stamp, missing, note } }: Step): Static<typeof JourneyStep> {
  return toWire({ stage, where, atNs, stamp, missing, fix: missing && FINDING_FIXES[missing], note });
}

const layersOf = ({ frame }: Journey): Layer[] => (frame ? dissect(frame) : []);

export const PACKET_OPERATIONS = {
  'packets.list': operation({
    http: ['GET', '/v1/packets'],
    summary: 'The latest packets, newest first. Packets are recorded for a minute after each call',
    params: Fields({
      host: Type.Optional(Type.String({ description: 'Only those that this host sent or received' })),
      limit: Type.Optional(Type.Integer({ minimum: 0, maximum: 2000, default: 100 })),
    }),
    result: Type.Array(Packet),
    call: ({ host, limit = 100 }, { service }) => {
      if (host !== undefined) kernelOf(service, host);
      service.recordJourneys(host);
      return service.journeys
        .list()
        .filter(({ steps }) => host === undefined || steps.some(({ event }) => hostOf(event.where) === host))
        .slice(0, limit)
        .map((journey) => describe(journey, layersOf(journey)));
    },
  }),

  'packets.get': operation({
    http: ['GET', '/v1/packets/:id'],
    summary: "One packet, decoded, with each step's stamp or the reason that it has none",
    params: Fields({ id: Type.Integer() }),
    result: PacketJourney,
    call: ({ id }, { service }) => {
      const journey = service.journeys.get(id);
      if (!journey) throw new InputError(`packet ${id} was not recorded, or is no longer kept`, ['id']);
      const { frame, steps, omittedSteps } = journey;
      const layers = layersOf(journey);
      const data = frame?.toString('base64');
      return { ...describe(journey, layers), data, layers, steps: steps.map(wireStep), omittedSteps };
    },
  }),
};
