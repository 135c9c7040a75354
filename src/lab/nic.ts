import Type, { type Static } from 'typebox';
import type { Kernel } from '../host/kernel.js';
import { Nic } from '../nic/nic.js';
import type { NicProfile } from '../nic/profile.js';
import { type ProfileName, PROFILES } from '../nic/profiles.js';
import { inField, InputError } from '../sim/input-error.js';
import { Fields, Parsed } from '../sim/validate.js';
import { isGroupMac, localMac, type Mac, parseMac } from '../wire/ethernet.js';
import { buildPhc } from './phc.js';
import { PhcSchema } from './schema/clock.js';
import { overridden, ProfileOverride } from './schema/profile.js';
import { Prefix } from './schema/quantities.js';

function macOf(text: string): Mac {
  const mac = parseMac(text);
  if (!mac || isGroupMac(mac))
    throw new InputError(`"${text}" is not a unicast MAC address, such as 02:00:00:00:00:01`);
  return mac;
}

export const Addresses = Type.Union([Prefix, Type.Array(Prefix, { maxItems: 16 })]);

export const NicSchema = Fields({
  profile: Type.Optional(
    Type.Enum(Object.keys(PROFILES) as ProfileName[], { title: 'profile', default: 'ideal' }),
  ),
  address: Type.Optional(Addresses),
  mac: Type.Optional(Parsed({ type: 'string' }, macOf)),
  phc: Type.Optional(PhcSchema),
  override: Type.Optional(ProfileOverride),
  phc_coarse_adj: Type.Optional(
    Type.Boolean({
      description: "stmmac's coarse mode: finer stamps, and a frequency that cannot be steered",
    }),
  ),
});
type NicSpec = Static<typeof NicSchema>;

function profileOf({ profile = 'ideal', override, phc_coarse_adj }: NicSpec): NicProfile {
  const base: NicProfile = PROFILES[profile];
  if (phc_coarse_adj !== undefined && base.coarseResolutionNs === undefined)
    throw new InputError(`profile ${profile} has no coarse mode; stmmac has`, ['phc_coarse_adj']);
  const resolutionNs = (phc_coarse_adj && base.coarseResolutionNs) || base.resolutionNs;
  if (!override && resolutionNs === base.resolutionNs) return base;
  return inField(['override'], () => overridden({ ...base, resolutionNs }, override ?? {}));
}

/** `name` is `host.interface`. */
export function buildNic(kernel: Kernel, name: string, spec: NicSpec): Nic {
  const profile = profileOf(spec);
  const phc = inField(['phc'], () => buildPhc(kernel, name, profile.phc, spec.phc));
  if (spec.phc_coarse_adj) phc?.setCoarse(true);
  return new Nic(kernel.sim, name, profile, spec.mac === undefined ? localMac(name) : macOf(spec.mac), phc);
}
