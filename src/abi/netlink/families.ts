import { SysError } from '../../sim/errno.js';
import type { NetlinkFamily } from './family.js';
import { NLM_F } from './message.js';
import { ROUTE_FAMILY } from './route.js';
import { XFRM_FAMILY } from './xfrm/family.js';

const GENL_ID_CTRL = 16;

/** Generic netlink as in a kernel built with none of its families, so that programs fall back to ioctls. */
const GENERIC_FAMILY: NetlinkFamily = {
  name: 'NETLINK_GENERIC',
  requests: {
    [GENL_ID_CTRL](_host, { flags }) {
      if (flags & NLM_F.DUMP) return [];
      throw new SysError('ENOENT', 'there is no such generic netlink family');
    },
  },
  groups: {},
};

/** By protocol number. */
export const NETLINK_FAMILIES: Readonly<Record<number, NetlinkFamily>> = {
  0: ROUTE_FAMILY,
  6: XFRM_FAMILY,
  16: GENERIC_FAMILY,
};
