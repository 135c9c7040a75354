import Type, { type Static } from 'typebox';
import { Kernel } from '../host/kernel.js';
import type { NetDevice } from '../host/link/device.js';
import { SYSCTL_RANGES, type SysctlName } from '../host/sysctl.js';
import { inField, InputError, lookUp } from '../sim/input-error.js';
import type { Sim } from '../sim/sim.js';
import { Fields, Parsed } from '../sim/validate.js';
import { type IpPrefix, ipVersion, isAnyIp, isMulticastIp } from '../wire/ip-address.js';
import { configureIpsec, IpsecSchema, labelsOf } from './ipsec.js';
import { Addresses, buildNic, NicSchema } from './nic.js';
import { ProgramsSchema } from './programs.js';
import { PtpSchema } from './ptp.js';
import { clockSpec, SystemClockSchema } from './schema/clock.js';
import { Address, addressOf, Named, Prefix, prefixOf } from './schema/quantities.js';

const InterfaceName = Parsed({ type: 'string' }, (name: string) => {
  if (name === 'lo') throw new InputError('every host already has lo');
  if (!/^[a-z][\w.-]{0,14}$/i.test(name))
    throw new InputError(
      'an interface name has up to 15 letters, digits, ".", "-" and "_", and starts with a letter',
    );
});

const RouteSchema = Fields({ to: Prefix, nic: Type.String(), via: Type.Optional(Address) });

const VlanSchema = Fields({
  nic: Type.String(),
  id: Type.Integer({ minimum: 1, maximum: 4094 }),
  address: Type.Optional(Addresses),
});

const SysctlSchema = Type.Unsafe<Partial<Record<SysctlName, number>>>(
  Fields(
    Object.fromEntries(
      Object.entries(SYSCTL_RANGES).map(([name, [minimum, maximum]]) => [
        name,
        Type.Optional(Type.Integer({ minimum, maximum })),
      ]),
    ),
    'Settings under net.core',
  ),
);

export const HostSchema = Fields({
  clock: Type.Optional(SystemClockSchema),
  nics: Type.Optional(Named(NicSchema, 64, InterfaceName)),
  vlans: Type.Optional(Named(VlanSchema, 64, InterfaceName)),
  routes: Type.Optional(Type.Array(RouteSchema, { maxItems: 256 })),
  sysctl: Type.Optional(SysctlSchema),
  ipsec: Type.Optional(IpsecSchema),
  ptp: Type.Optional(PtpSchema),
  run: Type.Optional(ProgramsSchema),
});

export function buildHost(sim: Sim, name: string, spec: Static<typeof HostSchema>): Kernel {
  const kernel = new Kernel(
    sim,
    name,
    inField(['clock'], () => clockSpec(sim.trueUtcNs, spec.clock)),
    labelsOf(spec.ipsec),
  );
  const { tstamp_allow_data, ...xfrmSysctl } = spec.sysctl ?? {};
  kernel.sysctl.tstampAllowData = tstamp_allow_data !== 0;
  Object.assign(kernel.xfrm.context.sysctl, xfrmSysctl);
  for (const [nicName, nicSpec] of Object.entries(spec.nics ?? {})) {
    inField(['nics', nicName], () =>
      kernel.addNic(
        nicName,
        buildNic(kernel, `${name}.${nicName}`, nicSpec),
        interfaceAddresses(nicSpec.address),
      ),
    );
  }
  for (const [vlanName, vlan] of Object.entries(spec.vlans ?? {}))
    inField(['vlans', vlanName], () => addVlan(kernel, vlanName, vlan));
  spec.routes?.forEach((route, at) => inField(['routes', at], () => addRoute(kernel, route)));
  inField(['ipsec'], () => configureIpsec(kernel, spec.ipsec ?? {}));
  return kernel;
}

function interfaceAddresses(texts: string | string[] = []): IpPrefix[] {
  const prefixes = [texts].flat().map(prefixOf);
  const bad = prefixes.find(
    ({ address }) => isAnyIp(address) || isMulticastIp(address) || /^(127\.|::1$|::ffff:)/.test(address),
  );
  if (bad) throw new InputError(`${bad.address} cannot be a NIC's address`, ['address']);
  return prefixes;
}

function deviceOf(kernel: Kernel, name: string): NetDevice {
  return inField(['nic'], () =>
    lookUp('interface', name, new Map(kernel.links.devices.map((device) => [device.name, device]))),
  );
}

function addVlan(kernel: Kernel, name: string, { nic, id, address }: Static<typeof VlanSchema>): void {
  const parent = deviceOf(kernel, nic);
  if (kernel.links.find(name)) throw new InputError('is already the name of a NIC');
  if (parent.kind !== 'ethernet') throw new InputError(`must be a NIC, not ${nic}`, ['nic']);
  if (parent.vlans.has(id)) throw new InputError(`${nic} already has VLAN ${id}`, ['id']);
  kernel.addVlan(name, parent, id, interfaceAddresses(address));
}

function addRoute(kernel: Kernel, { to, nic, via }: Static<typeof RouteSchema>): void {
  const prefix = prefixOf(to);
  const gateway = via === undefined ? undefined : addressOf(via);
  if (gateway !== undefined && ipVersion(gateway) !== ipVersion(prefix.address))
    throw new InputError(`must be of the same IP version as ${to}`, ['via']);
  kernel.ip.routes.add({ prefix, device: deviceOf(kernel, nic), gateway });
}
