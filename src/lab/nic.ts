import { createHash } from 'node:crypto';
import Type, { type Static } from 'typebox';
import { Nic } from '../nic/nic.js';
import type { NicProfile } from '../nic/profile.js';
import { type ProfileName, PROFILES } from '../nic/profiles.js';
import { Phc } from '../phc/phc.js';
import { inField, InputError } from '../sim/input-error.js';
import type { Sim } from '../sim/sim.js';
import { Fields, Parsed } from '../sim/validate.js';
import { isGroupMac, type Mac, parseMac } from '../wire/ethernet.js';
import { ClockSchema, clockSpec } from './schema/clock.js';
import { Prefix } from './schema/quantities.js';

function macOf(text: string): Mac {
  const mac = parseMac(text);
  if (!mac || isGroupMac(mac))
    throw new InputError(`"${text}" is not a unicast MAC address, such as 02:00:00:00:00:01`);
  return mac;
}

/** Locally administered, and drawn from the name so that adding a NIC changes no other's. */
function defaultMac(name: string): Mac {
  return 0x0200_0000_0000 + createHash('sha256').update(name).digest().readUIntBE(0, 5);
}

export const Addresses = Type.Union([Prefix, Type.Array(Prefix, { maxItems: 16 })]);

export const NicSchema = Fields({
  profile: Type.Optional(
    Type.Enum(Object.keys(PROFILES) as ProfileName[], { title: 'profile', default: 'ideal' }),
  ),
  address: Type.Optional(Addresses),
  mac: Type.Optional(Parsed({ type: 'string' }, macOf)),
  phc: Type.Optional(ClockSchema),
});

/** `name` is `host.interface`. */
export function buildNic(sim: Sim, name: string, spec: Static<typeof NicSchema>): Nic {
  const profile: NicProfile = PROFILES[spec.profile ?? 'ideal'];
  const phc =
    profile.phc &&
    new Phc(
      sim,
      name,
      profile.phc,
      inField(['phc'], () => clockSpec(sim.trueTaiNs, spec.phc)),
    );
  return new Nic(sim, name, profile, spec.mac === undefined ? defaultMac(name) : macOf(spec.mac), phc);
}
