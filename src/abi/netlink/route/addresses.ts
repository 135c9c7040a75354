import type { InterfaceInfo } from '../../../host/api.js';
import { inPrefix, ipBytes, type IpPrefix, ipVersion, isLinkScoped } from '../../../wire/ip-address.js';
import { cString, words } from '../../structs/basic.js';
import { allAddresses, broadcastAddress } from '../../structs/interface.js';
import { familyOf } from '../../structs/sockaddr.js';
import type { NetlinkHandler } from '../family.js';
import { attribute, type NetlinkBody, NLM_F } from '../message.js';
import { inDump, RT_SCOPE } from './scope.js';

const RTM_NEWADDR = 20;
const IFA = { ADDRESS: 1, LOCAL: 2, LABEL: 3, BROADCAST: 4, CACHEINFO: 6 } as const;
const IFA_F = { SECONDARY: 0x1, PERMANENT: 0x80 } as const;
const FOREVER = -1;

/** An IPv4 address in the subnet of an earlier one. */
export function isSecondary({ addresses }: InterfaceInfo, prefix: IpPrefix): boolean {
  const first = addresses.find(
    (other) => other.prefixLength === prefix.prefixLength && inPrefix(prefix.address, other),
  );
  return ipVersion(prefix.address) === 4 && first !== prefix;
}

function addressMessage({ link, prefix }: { link: InterfaceInfo; prefix: IpPrefix }): NetlinkBody {
  const { address, prefixLength } = prefix;
  const scope =
    link.kind === 'loopback' ? RT_SCOPE.HOST : isLinkScoped(address) ? RT_SCOPE.LINK : RT_SCOPE.UNIVERSE;
  const broadcast = broadcastAddress(link, prefix);
  const flags = IFA_F.PERMANENT | (isSecondary(link, prefix) ? IFA_F.SECONDARY : 0);
  const parts = [
    Buffer.of(familyOf(address), prefixLength, flags, scope),
    words(link.index),
    attribute(IFA.ADDRESS, ipBytes(address)),
  ];
  if (ipVersion(address) === 4)
    parts.push(attribute(IFA.LOCAL, ipBytes(address)), attribute(IFA.LABEL, cString(link.name)));
  if (broadcast) parts.push(attribute(IFA.BROADCAST, ipBytes(broadcast)));
  parts.push(attribute(IFA.CACHEINFO, words(FOREVER, FOREVER, 0, 0)));
  return { type: RTM_NEWADDR, payload: Buffer.concat(parts) };
}

export const getAddresses: NetlinkHandler = (host, { flags, payload }) => {
  if (!(flags & NLM_F.DUMP)) throw host.unsupported('RTM_GETADDR for one address', 'EOPNOTSUPP');
  return allAddresses(host.interfaces())
    .filter(({ prefix }) => inDump(payload, prefix.address))
    .map(addressMessage);
};
