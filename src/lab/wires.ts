import Type, { type Static } from 'typebox';
import type { Nic } from '../nic/nic.js';
import { type Connector, connectWire, periodicOutput, type PulseSource, truePps } from '../phc/wire.js';
import { inField, InputError, lookUp } from '../sim/input-error.js';
import type { Sim } from '../sim/sim.js';
import { durationNs, NS_PER_S } from '../sim/units.js';
import { Fields } from '../sim/validate.js';
import { Duration, PositiveDuration } from './schema/quantities.js';

const PinName = Type.String({ description: 'A pin, as host.nic/NAME or host.nic/NUMBER' });

export const WireSchema = Fields({
  from: Type.String({ description: 'A pin, or pps for a pulse at each true second' }),
  to: Type.Union([PinName, Type.Array(PinName, { minItems: 1, maxItems: 10_000 })]),
  delay: Type.Optional(Duration),
  width: Type.Optional(PositiveDuration),
});
type WireSpec = Static<typeof WireSchema>;

/** Lays a scenario's wires between the pins of PHCs. */
export class Wiring {
  /** The inputs that have a wire. */
  readonly #driven = new Set<string>();

  constructor(
    private readonly sim: Sim,
    private readonly nics: ReadonlyMap<string, Nic>,
  ) {}

  connect(spec: WireSpec): void {
    const source = this.#source(spec);
    for (const [at, name] of [spec.to].flat().entries()) {
      inField(Array.isArray(spec.to) ? ['to', at] : ['to'], () => {
        const input = this.#connector(name, 'EXTTS');
        const key = `${input.phc.id}/${input.index}`;
        if (this.#driven.has(key)) throw new InputError(`another wire already drives ${name}`);
        this.#driven.add(key);
        connectWire(source, input, durationNs(spec.delay ?? 0));
      });
    }
  }

  #source({ from, width }: WireSpec): PulseSource {
    if (from.toLowerCase() !== 'pps') {
      if (width !== undefined) throw new InputError("is only for pps; a program sets an output's", ['width']);
      return periodicOutput(inField(['from'], () => this.#connector(from, 'PEROUT')));
    }
    const widthNs = durationNs(width ?? '500ms');
    if (widthNs >= NS_PER_S) throw new InputError(`must be less than 1s, not ${width}`, ['width']);
    return truePps(this.sim, widthNs);
  }

  #connector(text: string, use: 'EXTTS' | 'PEROUT'): Connector {
    const [, nic = '', name = ''] = /^([^/]+)\/(.+)$/.exec(text) ?? [];
    if (!name)
      throw new InputError(`"${text}" is not ${use === 'PEROUT' ? 'pps or ' : ''}a pin, such as a.eth0/SDP0`);
    const { phc } = lookUp('NIC', nic, this.nics);
    if (!phc) throw new InputError(`${nic} has no PHC`);
    const usable = phc.pins.connectors.filter(({ func }) => func === 'NONE' || func === use);
    const { index } =
      usable.find((pin) => `${pin.index}` === name || pin.name.toLowerCase() === name.toLowerCase()) ??
      lookUp(
        use === 'EXTTS' ? 'input pin' : 'output pin',
        name,
        new Map(usable.map((pin) => [pin.name, pin])),
      );
    return { phc, index };
  }
}
