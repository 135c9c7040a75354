import type { NetlinkFamily } from './family.js';
import { getAddresses } from './route/addresses.js';
import { getLink, linkMessage, RTM_NEWLINK, setLink } from './route/links.js';
import { getRoutes } from './route/routes.js';

const RTM = { GETLINK: 18, SETLINK: 19, GETADDR: 22, GETROUTE: 26 } as const;
const RTNLGRP_LINK = 1;

export const ROUTE_FAMILY: NetlinkFamily = {
  name: 'NETLINK_ROUTE',
  requests: {
    [RTM.GETLINK]: getLink,
    [RTM_NEWLINK]: setLink,
    [RTM.SETLINK]: setLink,
    [RTM.GETADDR]: getAddresses,
    [RTM.GETROUTE]: getRoutes,
  },
  groups: { [RTNLGRP_LINK]: (host, deliver) => host.onLinkChange((link) => deliver(linkMessage(link))) },
};
