import { type Host, type InterfaceInfo, OPERSTATES } from '../../../host/api.js';
import { TX_QUEUE_LENGTH } from '../../../host/link/device.js';
import { LINK_MODES } from '../../../host/link/link-state.js';
import { SysError } from '../../../sim/errno.js';
import { flagChange } from '../../ioctl/interface.js';
import {
  cString,
  keyOf,
  longs,
  macBytes,
  readCString,
  requireSize,
  shorts,
  words,
} from '../../structs/basic.js';
import { broadcastMac, linkCounters } from '../../structs/interface.js';
import type { NetlinkHandler } from '../family.js';
import { attribute, type NetlinkBody, type NetlinkMessage, NLM_F, parseAttributes } from '../message.js';

export const RTM_NEWLINK = 16;
const IFLA = {
  ADDRESS: 1,
  BROADCAST: 2,
  IFNAME: 3,
  MTU: 4,
  LINK: 5,
  QDISC: 6,
  STATS: 7,
  TXQLEN: 13,
  OPERSTATE: 16,
  LINKMODE: 17,
  LINKINFO: 18,
  STATS64: 23,
  GROUP: 27,
  PROMISCUITY: 30,
  CARRIER: 33,
  CARRIER_CHANGES: 35,
} as const;
const IFLA_INFO = { KIND: 1, DATA: 2 } as const;
const IFLA_VLAN_ID = 1;
const IFINFOMSG_SIZE = 16;
const CHANGEABLE: readonly number[] = [IFLA.IFNAME, IFLA.MTU, IFLA.OPERSTATE, IFLA.LINKMODE];

export function linkMessage(link: InterfaceInfo): NetlinkBody {
  const { vlan } = link;
  const parts = [
    shorts(0, link.hardwareType),
    words(link.index, link.flags, 0),
    attribute(IFLA.IFNAME, cString(link.name)),
    attribute(IFLA.TXQLEN, words(TX_QUEUE_LENGTH)),
    attribute(IFLA.OPERSTATE, Buffer.of(OPERSTATES.indexOf(link.operstate))),
    attribute(IFLA.LINKMODE, Buffer.of(LINK_MODES.indexOf(link.linkMode))),
    attribute(IFLA.MTU, words(link.mtu)),
    attribute(IFLA.GROUP, words(0)),
    attribute(IFLA.PROMISCUITY, words(link.promiscuity)),
    attribute(IFLA.CARRIER, Buffer.of(Number(link.carrier))),
    attribute(IFLA.QDISC, cString(link.kind === 'ethernet' ? 'pfifo' : 'noqueue')),
    attribute(IFLA.CARRIER_CHANGES, words(link.carrierChanges)),
    attribute(IFLA.ADDRESS, macBytes(link.mac)),
    attribute(IFLA.BROADCAST, macBytes(broadcastMac(link))),
    attribute(IFLA.STATS64, longs(...linkCounters(link))),
    attribute(IFLA.STATS, words(...linkCounters(link))),
  ];
  if (vlan) {
    const data = attribute(IFLA_INFO.DATA, attribute(IFLA_VLAN_ID, shorts(vlan.id)));
    parts.push(
      attribute(IFLA.LINK, words(vlan.parentIndex)),
      attribute(IFLA.LINKINFO, attribute(IFLA_INFO.KIND, cString('vlan')), data),
    );
  }
  return { type: RTM_NEWLINK, payload: Buffer.concat(parts) };
}

/** The interface that an `ifinfomsg` names, by index or else by name. */
function namedLink(
  host: Host,
  { payload }: NetlinkMessage,
): { link: InterfaceInfo; attributes: Map<number, Buffer> } {
  requireSize(payload, IFINFOMSG_SIZE, 'ifinfomsg');
  const attributes = parseAttributes(payload.subarray(IFINFOMSG_SIZE));
  const [index, name] = [payload.readInt32LE(4), attributes.get(IFLA.IFNAME)];
  return { link: host.interface(index <= 0 && name ? readCString(name) : index), attributes };
}

export const setLink: NetlinkHandler = (host, request) => {
  if (request.flags & NLM_F.CREATE) throw host.unsupported('creating an interface', 'EOPNOTSUPP');
  const { link, attributes } = namedLink(host, request);
  for (const [type, value] of attributes) {
    if (!CHANGEABLE.includes(type) || (type === IFLA.IFNAME && readCString(value) !== link.name))
      throw host.unsupported(`changing IFLA_${keyOf(IFLA, type) ?? type}`, 'EOPNOTSUPP');
  }
  const number = (type: number, size: number): number | undefined => {
    const value = attributes.get(type);
    if (value && value.length < size) throw new SysError('ERANGE', `attribute ${type} is too short`);
    return value?.readUIntLE(0, size);
  };
  const [flags, mask] = [request.payload.readInt32LE(8), request.payload.readInt32LE(12)];
  // An empty mask stands for all of the flags, unless those are empty too.
  const changed = mask || (flags ? ~0 : 0);
  host.setLink(link.index, {
    ...flagChange(host, link, (flags & changed) | (link.flags & ~changed)),
    mtu: number(IFLA.MTU, 4),
    linkMode: LINK_MODES[number(IFLA.LINKMODE, 1) ?? -1],
    operstate: OPERSTATES[number(IFLA.OPERSTATE, 1) ?? -1],
  });
};

export const getLink: NetlinkHandler = (host, request) =>
  request.flags & NLM_F.DUMP
    ? host.interfaces().map(linkMessage)
    : linkMessage(namedLink(host, request).link);
