import type { Host } from '../../host/api.js';
import type { Cancel } from '../../sim/signal.js';
import type { NetlinkBody, NetlinkMessage } from './message.js';

/** A list is a dump, which ends with `NLMSG_DONE`. A `SysError` becomes `NLMSG_ERROR`, with its message. */
export type NetlinkHandler = (host: Host, request: NetlinkMessage) => NetlinkBody | NetlinkBody[] | void;

/** The kernel's side of one netlink protocol. */
export interface NetlinkFamily {
  readonly name: string;
  /** By message type. */
  readonly requests: Readonly<Record<number, NetlinkHandler>>;
  /** By multicast group: starts sending its events. A group that is not here has none. */
  readonly groups: Readonly<Record<number, (host: Host, deliver: (event: NetlinkBody) => void) => Cancel>>;
}
