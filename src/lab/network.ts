import Type, { type Static } from 'typebox';
import { Bridge } from '../net/bridge.js';
import { Hub } from '../net/hub.js';
import { Link, type LinkSpec } from '../net/link.js';
import type { Switch } from '../net/switch.js';
import type { Nic } from '../nic/nic.js';
import type { Port } from '../nic/port.js';
import { inField, InputError, unknownName } from '../sim/input-error.js';
import type { Sim } from '../sim/sim.js';
import { bitsPerSecond, durationNs } from '../sim/units.js';
import { Fields } from '../sim/validate.js';
import { BitRate, Duration, Offset, Probability } from './schema/quantities.js';

export const SwitchSchema = Fields({
  mode: Type.Optional(Type.Enum(['hub', 'bridge'], { title: 'mode', default: 'bridge' })),
});

export const LinkSchema = Fields({
  between: Type.Array(Type.String(), {
    minItems: 2,
    maxItems: 2,
    description: 'Two ends, each a host.nic or a switch',
  }),
  delay: Type.Optional(Duration),
  jitter: Type.Optional(Duration),
  asymmetry: Type.Optional(Offset),
  loss: Type.Optional(Probability),
  speed: Type.Optional(BitRate),
});

export function buildSwitch(sim: Sim, name: string, { mode }: Static<typeof SwitchSchema>): Switch {
  return mode === 'hub' ? new Hub(name) : new Bridge(sim, name);
}

function linkSpec({
  delay = 0,
  jitter = 0,
  asymmetry = 0,
  loss = 0,
  speed,
}: Static<typeof LinkSchema>): LinkSpec {
  const delayNs = durationNs(delay);
  const asymmetryNs = durationNs(asymmetry);
  if (asymmetryNs > delayNs || -asymmetryNs > delayNs)
    throw new InputError('must not exceed the delay, or a frame would arrive before it left', ['asymmetry']);
  return {
    delayNs,
    asymmetryNs,
    jitterNs: Number(durationNs(jitter)),
    loss,
    speedBps: speed === undefined ? undefined : bitsPerSecond(speed),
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
      inField(['between', 0], () => this.#port(first)),
      inField(['between', 1], () => this.#port(second)),
    ] as const;
    if (this.switches.has(first) && this.switches.has(second)) this.#join(first, second);
    return new Link(this.sim, `${first}~${second}`, ends, linkSpec(spec));
  }

  #port(name: string): Port {
    const nic = this.nics.get(name);
    if (nic && this.#plugged.has(name))
      throw new InputError(`${name} already has a link; join more than two NICs through a switch`);
    this.#plugged.add(name);
    const port = nic ?? this.switches.get(name)?.addPort();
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
