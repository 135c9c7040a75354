import type { Static } from 'typebox';
import type { Kernel } from '../host/kernel.js';
import type { PhcFeatures } from '../phc/features.js';
import { Phc } from '../phc/phc.js';
import { inField, InputError, lookUp } from '../sim/input-error.js';
import { clockSpec, type PhcSchema } from './schema/clock.js';

/** The PHC of the NIC `host.interface`: a new one, or an earlier NIC's. */
export function buildPhc(
  kernel: Kernel,
  name: string,
  features: PhcFeatures | undefined,
  { sharedWith, ...spec }: Static<typeof PhcSchema> = {},
): Phc | undefined {
  const [setting] = Object.entries(spec).find(([, value]) => value !== undefined) ?? [];
  if (!features) {
    if ((setting ?? sharedWith) !== undefined) throw new InputError("this NIC's profile has no PHC");
    return undefined;
  }
  if (sharedWith === undefined)
    return new Phc(kernel.sim, name, features, clockSpec(kernel.sim.trueTaiNs, spec));
  if (setting !== undefined) throw new InputError(`belongs on ${sharedWith}, whose PHC this is`, [setting]);
  const earlier = kernel.links.devices.flatMap(({ name, nic }) =>
    nic?.phc ? [[name, nic.phc] as const] : [],
  );
  return inField(['sharedWith'], () => lookUp('earlier NIC with a PHC', sharedWith, new Map(earlier)));
}
