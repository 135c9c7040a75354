import type { Noise } from '../sim/noise.js';
import type { Sim } from '../sim/sim.js';

/**
 * Gives each caller a stream of its own, even under a name that has been used. Only the earlier uses of that name
 * count, so one's noise does not depend on unrelated entries of a scenario.
 */
export function noiseStreams(sim: Sim): (name: string) => Noise {
  const uses = new Map<string, number>();
  return (name) => {
    const count = uses.get(name) ?? 0;
    uses.set(name, count + 1);
    return sim.noise(`${name}/${count}`);
  };
}
