import type { NetlinkFamily } from './family.js';
import { GENERIC_FAMILY } from './generic.js';
import { ROUTE_FAMILY } from './route.js';
import { XFRM_FAMILY } from './xfrm/family.js';

/** By protocol number. */
export const NETLINK_FAMILIES: Readonly<Record<number, NetlinkFamily>> = {
  0: ROUTE_FAMILY,
  6: XFRM_FAMILY,
  16: GENERIC_FAMILY,
};
