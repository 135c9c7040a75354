import Type, { type Static } from 'typebox';
import { Bridge } from '../net/bridge.js';
import { Hub } from '../net/hub.js';
import type { Switch } from '../net/switch.js';
import { TransparentClock } from '../net/transparent-clock.js';
import { inField, InputError } from '../sim/input-error.js';
import type { Sim } from '../sim/sim.js';
import { Fields } from '../sim/validate.js';
import { clockSpec } from './schema/clock.js';
import { Delay, Frequency, nsOf } from './schema/quantities.js';

const DEFAULT_QUEUE_BYTES = 131_072;

export const SwitchSchema = Fields({
  mode: Type.Optional(
    Type.Enum(['hub', 'bridge', 'e2e-transparent', 'p2p-transparent'], { title: 'mode', default: 'bridge' }),
  ),
  latency: Type.Optional(Delay),
  queueBytes: Type.Optional(
    Type.Integer({ minimum: 0, maximum: 64 * 1024 * 1024, default: DEFAULT_QUEUE_BYTES }),
  ),
  priorities: Type.Optional(Type.Boolean({ default: true })),
  clock: Type.Optional(
    Fields(
      { frequency: Type.Optional(Frequency), wander: Type.Optional(Frequency) },
      "A transparent clock's oscillator",
    ),
  ),
});

export function buildSwitch(
  sim: Sim,
  name: string,
  { mode = 'bridge', ...given }: Static<typeof SwitchSchema>,
): Switch {
  const { latency = 0, queueBytes = DEFAULT_QUEUE_BYTES, priorities = true, clock } = given;
  const [unused] = Object.keys(given).filter(
    (key) => mode === 'hub' || (mode === 'bridge' && key === 'clock'),
  );
  if (unused) throw new InputError(`means nothing to a ${mode}`, [unused]);
  if (mode === 'hub') return new Hub(name);
  const spec = { latencyNs: nsOf(latency), queueBytes, priorities };
  if (mode === 'bridge') return new Bridge(sim, name, spec);
  return new TransparentClock(
    sim,
    name,
    { ...spec, ...inField(['clock'], () => clockSpec(sim.trueTaiNs, clock)) },
    mode === 'e2e-transparent' ? 'e2e' : 'p2p',
  );
}
