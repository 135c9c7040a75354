import Type from 'typebox';
import {
  type Host,
  type HwtstampConfig,
  type InterfaceInfo,
  OPERSTATES,
  RX_FILTERS,
  type TimestampingInfo,
  TX_TYPES,
} from '../../host/api.js';
import type { RouteInfo } from '../../host/ip/route-info.js';
import { LINK_MODES } from '../../host/link/link-state.js';
import type { TxStampCounters } from '../../nic/stamper.js';
import { InputError } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import type { Session } from '../rpc/session.js';
import { Count, Int, nameSet, Struct, toWire } from '../schema.js';
import { action, call } from './call.js';

const NicName = Type.String({ description: 'host.interface, such as a.eth0' });
const OnNic = Fields({ nic: NicName });
const OnHost = Fields({ host: Type.String() });
const Interface = Struct<InterfaceInfo>('An interface, as rtnetlink shows it');
const Hwtstamp = Struct<HwtstampConfig>('hwtstamp_config: flags, txType and rxFilter');
const txTypes = nameSet(TX_TYPES, 'HWTSTAMP_TX_');
const rxFilters = nameSet(RX_FILTERS, 'HWTSTAMP_FILTER_');

/** A host's name has no dot in it, but an interface's may. */
export function nicOf(session: Session, nic: string, field = 'nic'): { host: Host; name: string } {
  const dot = nic.indexOf('.');
  if (dot < 0) throw new InputError('must be a host and an interface, as in a.eth0', [field]);
  return { host: session.host(nic.slice(0, dot), field), name: nic.slice(dot + 1) };
}

function onNic<T>(session: Session, nic: string, use: (host: Host, name: string) => T): T {
  const { host, name } = nicOf(session, nic);
  return use(host, name);
}

/** While the client is not reading, only each interface's latest state is kept for it. */
function watchLinks({ outbox }: Session, host: Host): () => void {
  const unsent = new Map<string, InterfaceInfo>();
  const send = (): void => {
    if (outbox.congested) return;
    for (const [name, info] of unsent)
      outbox.notify('nic.changed', { nic: `${host.name}.${name}`, ...toWire(info) });
    unsent.clear();
  };
  const cancels = [
    outbox.drained.on(send),
    host.onLinkChange((info) => {
      unsent.set(info.name, info);
      send();
    }),
  ];
  return () => cancels.forEach((cancel) => cancel());
}

export const NIC_CALLS = {
  'nic.list': call({
    summary: "A host's interfaces",
    params: OnHost,
    result: Type.Array(Interface),
    call: ({ host }, session) => toWire(session.host(host).interfaces()),
  }),

  'nic.get': call({
    summary: 'One interface',
    params: OnNic,
    result: Interface,
    call: ({ nic }, session) => onNic(session, nic, (host, name) => toWire(host.interface(name))),
  }),

  'nic.setLink': action({
    summary: 'ip link set',
    params: Fields({
      nic: NicName,
      up: Type.Optional(Type.Boolean()),
      mtu: Type.Optional(Count),
      promiscuous: Type.Optional(Type.Boolean()),
      allMulticast: Type.Optional(Type.Boolean()),
      linkMode: Type.Optional(Type.Enum([...LINK_MODES])),
      operstate: Type.Optional(Type.Enum([...OPERSTATES])),
    }),
    call: ({ nic, ...change }, session) => onNic(session, nic, (host, name) => host.setLink(name, change)),
  }),

  'nic.routes': call({
    summary: "ip route: a host's routes over the interfaces that are up",
    params: OnHost,
    result: Type.Array(Struct<RouteInfo>('prefix, interfaceIndex, gateway and source')),
    call: ({ host }, session) => toWire(session.host(host).routes()),
  }),

  'nic.watch': action({
    summary: "Get a nic.changed notification whenever one of a host's interfaces changes",
    params: OnHost,
    call: ({ host: name }, session) => {
      const host = session.host(name);
      session.startTask(`links ${name}`, host, () => watchLinks(session, host));
    },
  }),

  'nic.unwatch': action({
    summary: 'End nic.watch',
    params: OnHost,
    call: ({ host }, session) => session.stopTask(`links ${session.host(host).name}`),
  }),

  'nic.getTsInfo': call({
    summary: 'ETHTOOL_GET_TS_INFO',
    params: OnNic,
    result: Struct<TimestampingInfo>('soTimestamping, txTypes, rxFilters and phcIndex'),
    call: ({ nic }, session) => onNic(session, nic, (host, name) => toWire(host.getTsInfo(name))),
  }),

  'nic.getTsStats': call({
    summary: 'The TX stamp counters',
    params: OnNic,
    result: Struct<TxStampCounters>('stamped, lost and errors'),
    call: ({ nic }, session) => onNic(session, nic, (host, name) => host.getTsStats(name)),
  }),

  'nic.getHwtstamp': call({
    summary: 'SIOCGHWTSTAMP',
    params: OnNic,
    result: Hwtstamp,
    call: ({ nic }, session) => onNic(session, nic, (host, name) => host.getHwtstamp(name)),
  }),

  'nic.setHwtstamp': call({
    summary: 'SIOCSHWTSTAMP; returns what the driver applied',
    params: Fields({
      nic: NicName,
      txType: Type.Union([txTypes.schema, Int]),
      rxFilter: Type.Union([rxFilters.schema, Int]),
      flags: Type.Optional(Int),
    }),
    result: Hwtstamp,
    call: ({ nic, txType, rxFilter, flags }, session) =>
      onNic(session, nic, (host, name) =>
        host.setHwtstamp(name, {
          flags,
          txType: typeof txType === 'number' ? txType : txTypes.name(txType),
          rxFilter: typeof rxFilter === 'number' ? rxFilter : rxFilters.name(rxFilter),
        }),
      ),
  }),
};
