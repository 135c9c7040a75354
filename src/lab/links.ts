import Type, { type Static } from 'typebox';
import { type DelayVariation, distributed, DISTRIBUTIONS, recorded } from '../net/delay-variation.js';
import { Link, type LinkSpec } from '../net/link.js';
import type { Switch } from '../net/switch.js';
import type { Nic } from '../nic/nic.js';
import type { Port } from '../nic/port.js';
import { inField, InputError, unknownName } from '../sim/input-error.js';
import type { Sim } from '../sim/sim.js';
import { bitsPerSecond, durationNs } from '../sim/units.js';
import { Fields } from '../sim/validate.js';
import { MAX_TRACE_ENTRIES } from './delay-trace.js';
import {
  BitRate,
  Delay,
  Duration,
  nsOf,
  Offset,
  PositiveDuration,
  Probability,
} from './schema/quantities.js';

const VariationSchema = Fields(
  {
    distribution: Type.Optional(
      Type.Enum(Object.keys(DISTRIBUTIONS) as (keyof typeof DISTRIBUTIONS)[], { title: 'distribution' }),
    ),
    mean: Type.Optional(Duration),
    deviation: Type.Optional(PositiveDuration),
    trace: Type.Optional(
      Type.Union([
        Type.String({ description: 'A file beside the scenario' }),
        Type.Array(Offset, { minItems: 1, maxItems: MAX_TRACE_ENTRIES }),
      ]),
    ),
    interval: Type.Optional(PositiveDuration),
  },
  'An extra delay for each frame: from a distribution with this mean and deviation, or from a recorded trace',
);

export const LinkSchema = Fields({
  between: Type.Array(Type.String(), {
    minItems: 2,
    maxItems: 2,
    description: 'Two ends, each a host.nic or a switch',
  }),
  delay: Type.Optional(Delay),
  jitter: Type.Optional(Duration),
  asymmetry: Type.Optional(Offset),
  loss: Type.Optional(Probability),
  speed: Type.Optional(BitRate),
  variation: Type.Optional(VariationSchema),
});

function variationOf({
  distribution,
  mean,
  deviation,
  trace,
  interval,
}: Static<typeof VariationSchema>): DelayVariation {
  if (typeof trace === 'string')
    throw new InputError(
      'can name a file only in a scenario that is read from a file; here, list the delays',
      ['trace'],
    );
  if (trace && [distribution, mean, deviation].every((field) => field === undefined)) {
    return recorded(
      trace.map((delay) => nsOf(delay)),
      interval === undefined ? undefined : durationNs(interval),
    );
  }
  if (!distribution || deviation === undefined || trace || interval !== undefined)
    throw new InputError('takes either distribution, mean and deviation, or trace and interval');
  const meanNs = nsOf(mean ?? 0);
  if (meanNs === 0 && distribution !== 'normal' && distribution !== 'uniform')
    throw new InputError(`must be more than zero for ${distribution}`, ['mean']);
  return distributed(distribution, meanNs, nsOf(deviation));
}

function linkSpec({
  delay = 0,
  jitter = 0,
  asymmetry = 0,
  loss = 0,
  speed,
  variation,
}: Static<typeof LinkSchema>): LinkSpec {
  const delayNs = durationNs(delay);
  const asymmetryNs = durationNs(asymmetry);
  if (asymmetryNs > delayNs || -asymmetryNs > delayNs)
    throw new InputError('must not exceed the delay, or a frame would arrive before it left', ['asymmetry']);
  return {
    delayNs,
    asymmetryNs,
    jitterNs: nsOf(jitter),
    loss,
    speedBps: speed === undefined ? undefined : bitsPerSecond(speed),
    variation: variation && inField(['variation'], () => variationOf(variation)),
  };
}

/** Plugs links into NICs and switches, and refuses cabling that cannot work. */
export class Cabling {
  readonly #plugged = new Set<string>();
  /** For each switch, all the switches that it reaches. */
  readonly #islands = new Map<string, Set<string>>();

  constructor(
    private readonly sim: Sim,
    private readonly nics: ReadonlyMap<string, Nic>,
    private readonly switches: ReadonlyMap<string, Switch>,
  ) {}

  connect(spec: Static<typeof LinkSchema>): Link {
    const [first = '', second = ''] = spec.between;
    const ends = [
      inField(['between', 0], () => this.#port(first, second)),
      inField(['between', 1], () => this.#port(second, first)),
    ] as const;
    if (this.switches.has(first) && this.switches.has(second)) this.#join(first, second);
    return new Link(this.sim, `${first}~${second}`, ends, linkSpec(spec));
  }

  #port(name: string, peer: string): Port {
    const nic = this.nics.get(name);
    if (nic && this.#plugged.has(name))
      throw new InputError(`${name} already has a link; join more than two NICs through a switch`);
    this.#plugged.add(name);
    const port = nic ?? this.switches.get(name)?.addPort(peer);
    if (!port)
      throw new InputError(
        unknownName('NIC or switch', name, [...this.nics.keys(), ...this.switches.keys()]),
      );
    return port;
  }

  #join(first: string, second: string): void {
    const a = this.#islands.get(first) ?? new Set([first]);
    const b = this.#islands.get(second) ?? new Set([second]);
    if (a.has(second))
      throw new InputError('closes a loop of switches, and they run no spanning tree', ['between']);
    const [small, large] = a.size < b.size ? [a, b] : [b, a];
    for (const name of [...small, first, second]) this.#islands.set(name, large.add(name));
  }
}
