import { type Host, IFF, type InterfaceInfo } from '../../../host/api.js';
import { AF } from '../../../host/socket/socket.js';
import { SysError } from '../../../sim/errno.js';
import {
  ANY_ADDRESS,
  broadcastOf,
  type IpAddress,
  ipBytes,
  type IpPrefix,
  ipVersion,
  isMulticastIp,
  readIp,
} from '../../../wire/ip-address.js';
import { requireSize, words } from '../../structs/basic.js';
import { allAddresses } from '../../structs/interface.js';
import { familyOf } from '../../structs/sockaddr.js';
import type { NetlinkHandler } from '../family.js';
import { attribute, type NetlinkBody, NLM_F, parseAttributes, sizedAttribute } from '../message.js';
import { isSecondary } from './addresses.js';
import { inDump, RT_SCOPE } from './scope.js';

const RTM_NEWROUTE = 24;
const RTMSG_SIZE = 12;
const RTA = { DST: 1, SRC: 2, OIF: 4, GATEWAY: 5, PRIORITY: 6, PREFSRC: 7, TABLE: 15, PREF: 20 } as const;
const RT_TABLE = { MAIN: 254, LOCAL: 255 } as const;
const RTPROT = { KERNEL: 2, BOOT: 3 } as const;
const RTN = { unicast: 1, local: 2, broadcast: 3, multicast: 5 } as const;
const RTNH_F_LINKDOWN = 0x10;
const RTM_F_CLONED = 0x200;
const MEDIUM_PREFERENCE = 0;
const IPV6_METRIC = { local: 0, connected: 256, added: 1024 } as const;
const LOOPBACK_NETWORK = { address: '127.0.0.0', prefixLength: 8 };

interface Entry {
  readonly kind: keyof typeof RTN;
  readonly prefix: IpPrefix;
  readonly link: InterfaceInfo;
  readonly gateway?: IpAddress | undefined;
  readonly source?: IpAddress | undefined;
}

const single = (address: IpAddress): IpPrefix => ({ address, prefixLength: 8 * ipBytes(address).length });

function routeMessage(
  { kind, prefix, link, gateway, source }: Entry,
  header: { table: number; protocol: number; scope: number; flags: number },
  metric?: number,
): NetlinkBody {
  const { table, protocol, scope, flags } = header;
  const parts = [
    Buffer.of(familyOf(prefix.address), prefix.prefixLength, 0, 0, table, protocol, scope, RTN[kind]),
    words(flags),
    attribute(RTA.TABLE, words(table)),
  ];
  if (prefix.prefixLength > 0) parts.push(attribute(RTA.DST, ipBytes(prefix.address)));
  if (metric !== undefined) parts.push(attribute(RTA.PRIORITY, words(metric)));
  if (source) parts.push(attribute(RTA.PREFSRC, ipBytes(source)));
  if (gateway) parts.push(attribute(RTA.GATEWAY, ipBytes(gateway)));
  parts.push(attribute(RTA.OIF, words(link.index)));
  if (ipVersion(prefix.address) === 6) parts.push(attribute(RTA.PREF, Buffer.of(MEDIUM_PREFERENCE)));
  return { type: RTM_NEWROUTE, payload: Buffer.concat(parts) };
}

function tableMessage(entry: Entry): NetlinkBody {
  const { kind, prefix, link, gateway, source } = entry;
  const added = kind === 'unicast' && !source;
  const header = {
    table: kind === 'unicast' ? RT_TABLE.MAIN : RT_TABLE.LOCAL,
    protocol: added ? RTPROT.BOOT : RTPROT.KERNEL,
    scope: RT_SCOPE.UNIVERSE,
    flags: link.carrier || kind === 'local' ? 0 : RTNH_F_LINKDOWN,
  };
  if (ipVersion(prefix.address) === 6) {
    const metric = IPV6_METRIC[kind === 'local' ? 'local' : added ? 'added' : 'connected'];
    return routeMessage({ ...entry, source: undefined }, header, metric);
  }
  const scope = kind === 'local' ? RT_SCOPE.HOST : gateway ? RT_SCOPE.UNIVERSE : RT_SCOPE.LINK;
  return routeMessage(entry, { ...header, scope });
}

/** The host's routes, and those that Linux's local table has for each address. */
function allEntries(host: Host): Entry[] {
  const entries = host.routes().map(({ interfaceIndex, ...route }): Entry => {
    const { address } = route.prefix;
    const kind = ipVersion(address) === 6 && isMulticastIp(address) ? 'multicast' : 'unicast';
    return { ...route, kind, link: host.interface(interfaceIndex) };
  });
  for (const { link, prefix } of allAddresses(host.interfaces())) {
    const source = prefix.address;
    const broadcast = link.flags & IFF.UP && !isSecondary(link, prefix) ? broadcastOf(prefix) : undefined;
    entries.push({ kind: 'local', prefix: single(source), link, source });
    if (broadcast) entries.push({ kind: 'broadcast', prefix: single(broadcast), link, source });
    if (broadcast && link.kind === 'loopback')
      entries.push({ kind: 'local', prefix: LOOPBACK_NETWORK, link, source });
  }
  const order = ({ kind, prefix }: Entry): Buffer =>
    Buffer.of(ipVersion(prefix.address), Number(kind !== 'unicast'), ...ipBytes(prefix.address));
  return entries.sort((a, b) => order(a).compare(order(b)));
}

function lookUp(host: Host, request: Buffer): NetlinkBody {
  requireSize(request, RTMSG_SIZE, 'rtmsg');
  if (request[0] !== AF.inet && request[0] !== AF.inet6)
    throw new SysError('EOPNOTSUPP', `family ${request[0]} has no routes`);
  const version = request[0] === AF.inet ? 4 : 6;
  const attributes = parseAttributes(request.subarray(RTMSG_SIZE));
  const address = (type: number): IpAddress | undefined => {
    const bytes = sizedAttribute(attributes, type, ipBytes(ANY_ADDRESS[version]).length);
    return bytes && readIp(version, bytes, 0);
  };
  const { kind, destination, nextHop, source, interfaceIndex } = host.route(
    address(RTA.DST) ?? ANY_ADDRESS[version],
    { source: address(RTA.SRC), interfaceIndex: sizedAttribute(attributes, RTA.OIF, 4)?.readInt32LE(0) },
  );
  const gateway = nextHop === destination ? undefined : nextHop;
  return routeMessage(
    { kind, prefix: single(destination), link: host.interface(interfaceIndex), gateway, source },
    {
      table: RT_TABLE.MAIN,
      protocol: RTPROT.BOOT,
      scope: RT_SCOPE.UNIVERSE,
      flags: version === 4 ? RTM_F_CLONED : 0,
    },
  );
}

export const getRoutes: NetlinkHandler = (host, { flags, payload }) =>
  flags & NLM_F.DUMP
    ? allEntries(host)
        .filter(({ prefix }) => inDump(payload, prefix.address))
        .map(tableMessage)
    : lookUp(host, payload);
