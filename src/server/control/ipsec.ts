import Type from 'typebox';
import type { PolicyInfo, SaInfo } from '../../host/api.js';
import type { Kernel } from '../../host/kernel.js';
import { policySpec, PolicySchema, SA_ID_FIELDS, saSpec, SaSchema } from '../../lab/ipsec.js';
import type { OffloadEngine } from '../../nic/offload-engine.js';
import { Fields } from '../../sim/validate.js';
import type { XfrmCounter } from '../../xfrm/context.js';
import { POLICY_DIRECTIONS } from '../../xfrm/types.js';
import { operation } from '../method.js';
import { Count, Empty, Struct, toWire } from '../schema.js';
import type { Service } from '../service.js';
import { kernelOf } from './hosts.js';

/** One host's IPsec, with no keys. */
export interface IpsecStatus {
  readonly host: string;
  readonly sas: SaInfo[];
  readonly policies: PolicyInfo[];
  readonly counters: Record<XfrmCounter, number>;
  /** The NICs that can offload. */
  readonly nics: ({ readonly nic: string; readonly sas: number } & OffloadEngine['counters'])[];
}

function statusOf({ name, xfrm, links }: Kernel): IpsecStatus {
  const nics = links.devices.flatMap(({ kind, nic }) =>
    kind === 'ethernet' && nic?.offload
      ? [{ nic: nic.name, sas: nic.offload.saCount, ...nic.offload.counters }]
      : [],
  );
  return {
    host: name,
    sas: xfrm.sas.list(),
    policies: xfrm.policies.list(),
    counters: { ...xfrm.context.counters },
    nics,
  };
}

/** The hosts that have an SA or a policy, or have dropped a packet for want of one. */
export function ipsecStatuses({ lab }: Service): IpsecStatus[] {
  return [...lab.kernels.values()]
    .map(statusOf)
    .filter(
      ({ sas, policies, counters }) =>
        sas.length + policies.length > 0 || Object.values(counters).some(Boolean),
    );
}

const Host = { host: Type.String() };
export const SaResult = Struct<SaInfo>('An SA, without its keys');
const PolicyResult = Struct<PolicyInfo>('A policy');
const Status = Struct<IpsecStatus>("A host's SAs, policies, xfrm_stat counters and offload engines");

export const IPSEC_OPERATIONS = {
  'ipsec.list': operation({
    http: ['GET', '/v1/ipsec'],
    summary: 'The IPsec state of every host that uses it',
    params: Empty,
    result: Type.Array(Status),
    call: (_, { service }) => toWire(ipsecStatuses(service)),
  }),

  'ipsec.get': operation({
    http: ['GET', '/v1/hosts/:host/ipsec'],
    summary: "One host's IPsec state",
    params: Fields(Host),
    result: Status,
    call: ({ host }, { service }) => toWire(statusOf(kernelOf(service, host))),
  }),

  'ipsec.addSa': operation({
    http: ['POST', '/v1/hosts/:host/ipsec/sas'],
    summary: 'Add an SA, written as in a scenario',
    params: Fields({ ...Host, ...SaSchema.properties }),
    result: SaResult,
    call: ({ host, ...sa }, { service }) => toWire(kernelOf(service, host).xfrm.sas.add(saSpec(sa))),
  }),

  'ipsec.deleteSa': operation({
    http: ['DELETE', '/v1/hosts/:host/ipsec/sas/:destination/:spi'],
    summary: 'Delete an SA',
    params: Fields({ ...Host, ...SA_ID_FIELDS }),
    result: Empty,
    call({ host, ...id }, { service }) {
      const { sas } = kernelOf(service, host).xfrm;
      sas.delete(sas.get(id));
      return {};
    },
  }),

  'ipsec.addPolicy': operation({
    http: ['POST', '/v1/hosts/:host/ipsec/policies'],
    summary: 'Add a policy, written as in a scenario',
    params: Fields({ ...Host, ...PolicySchema.properties, replace: Type.Optional(Type.Boolean()) }),
    result: PolicyResult,
    call: ({ host, replace = false, ...policy }, { service }) =>
      toWire(kernelOf(service, host).xfrm.policies.add(policySpec(policy), replace)),
  }),

  'ipsec.deletePolicy': operation({
    http: ['DELETE', '/v1/hosts/:host/ipsec/policies/:index'],
    summary: 'Delete a policy',
    params: Fields({ ...Host, index: Count }),
    result: Empty,
    call({ host, index }, { service }) {
      const { policies } = kernelOf(service, host).xfrm;
      policies.delete(policies.get({ index, direction: POLICY_DIRECTIONS[index % 8] ?? 'in' }));
      return {};
    },
  }),

  'ipsec.flush': operation({
    http: ['DELETE', '/v1/hosts/:host/ipsec'],
    summary: "Delete all of a host's SAs and policies",
    params: Fields(Host),
    result: Empty,
    call({ host }, { service }) {
      const { sas, policies } = kernelOf(service, host).xfrm;
      policies.flush();
      sas.flush();
      return {};
    },
  }),
};
