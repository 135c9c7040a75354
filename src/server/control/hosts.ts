import Type, { type Static } from 'typebox';
import type { HwtstampConfig, InterfaceInfo } from '../../host/api.js';
import type { Kernel } from '../../host/kernel.js';
import { inField, lookUp } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty, Struct, toWire } from '../schema.js';
import type { Service } from '../service.js';

const HostState = Fields({
  name: Type.String(),
  clocks: Type.Array(Type.String(), { description: 'The system clock, then /dev/ptp0 and on' }),
  programs: Type.Array(Type.String(), { description: 'What is attached now' }),
  interfaces: Type.Array(
    Struct<InterfaceInfo & { hwtstamp?: HwtstampConfig }>('As rtnetlink shows it, with its hwtstamp_config'),
  ),
});

export const kernelOf = ({ lab }: Service, host: string): Kernel =>
  inField(['host'], () => lookUp('host', host, lab.kernels));

function hostState({ name, clock, phcs, callers, links }: Kernel): Static<typeof HostState> {
  return {
    name,
    clocks: [clock, ...phcs].map(({ id }) => id),
    programs: [...callers].map((caller) => caller.name),
    interfaces: links.devices.map((device) =>
      toWire({ ...device.info(), hwtstamp: device.nic?.phc && device.nic.hwtstamp }),
    ),
  };
}

export const HOST_OPERATIONS = {
  'hosts.list': operation({
    http: ['GET', '/v1/hosts'],
    summary: 'Every host, with its interfaces and programs',
    params: Empty,
    result: Type.Array(HostState),
    call: (_, { service }) => [...service.lab.kernels.values()].map(hostState),
  }),

  'hosts.get': operation({
    http: ['GET', '/v1/hosts/:host'],
    summary: 'One host, with its interfaces and programs',
    params: Fields({ host: Type.String() }),
    result: HostState,
    call: ({ host }, { service }) => hostState(kernelOf(service, host)),
  }),
};
