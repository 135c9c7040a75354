import Type, { type Static } from 'typebox';
import type { HwtstampConfig } from '../../host/api.js';
import type { Kernel } from '../../host/kernel.js';
import type { Lab } from '../../lab/lab.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty, Struct } from '../schema.js';

const HostNode = Fields({
  name: Type.String(),
  programs: Type.Array(Type.String()),
  nics: Type.Array(
    Fields({
      name: Type.String(),
      driver: Type.Optional(Type.String()),
      address: Type.Optional(Type.String({ description: 'The first' })),
      operstate: Type.String(),
      hwtstamp: Type.Optional(Struct<HwtstampConfig>('Absent without a PHC')),
      portState: Type.Optional(Type.String({ description: "Of the built-in PTP daemon's port" })),
    }),
  ),
});

const Topology = Fields({
  hosts: Type.Array(HostNode),
  switches: Type.Array(Fields({ name: Type.String(), mode: Type.String() })),
  links: Type.Array(
    Fields({
      between: Type.Array(Type.String()),
      carrier: Type.Boolean(),
      speedBps: Type.Number(),
      delayNs: Type.Number(),
    }),
  ),
});

function hostNode(lab: Lab, { name, callers, links }: Kernel): Static<typeof HostNode> {
  const ports = lab.ptp.get(name)?.status().ports;
  const nics = links.devices.filter(({ kind }) => kind === 'ethernet');
  return {
    name,
    programs: [...callers].map((caller) => caller.name),
    nics: nics.map((device) => {
      const { name, driver, addresses, operstate } = device.info();
      return {
        name,
        driver,
        address: addresses[0]?.address,
        operstate,
        hwtstamp: device.nic?.phc && device.nic.hwtstamp,
        portState: ports?.find((port) => port.interface === name)?.state,
      };
    }),
  };
}

export const TOPOLOGY_OPERATIONS = {
  'topology.get': operation({
    http: ['GET', '/v1/topology'],
    summary: 'Hosts, switches and links as they stand now',
    params: Empty,
    result: Topology,
    call: (_, { service: { lab } }) => ({
      hosts: [...lab.kernels.values()].map((kernel) => hostNode(lab, kernel)),
      switches: Object.entries(lab.scenario.switches ?? {}).map(([name, { mode = 'bridge' }]) => ({
        name,
        mode,
      })),
      links: lab.links.map(({ ends, carrier, speedBps, spec }) => ({
        between: ends.map(({ name }) => name),
        carrier,
        speedBps,
        delayNs: Number(spec.delayNs),
      })),
    }),
  }),
};
