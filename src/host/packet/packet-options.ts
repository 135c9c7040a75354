import type { Acceptance } from '../../nic/mac-filter.js';
import { SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import type { LinkLayer } from '../link/link-layer.js';
import { type OptionHandlers, type OptionValues, switchOption } from '../socket/options.js';
import type { Rings } from './rings.js';
import { TPACKET_V3 } from './tpacket.js';

type Membership = OptionValues['packetMembership'];
const PACKET_MR = { PROMISC: 1, ALLMULTI: 2 };

function acceptanceOf({ type, mac }: Membership): Acceptance {
  if (type === PACKET_MR.PROMISC) return 'promiscuous';
  if (type === PACKET_MR.ALLMULTI) return 'all-multicast';
  if (mac === undefined) throw new SysError('EINVAL', 'the membership needs a 6-byte address');
  return mac;
}

/** A packet socket's settings and counts, other than its rings'. */
export class PacketSettings {
  auxiliaryData = false;
  ignoreOutgoing = false;
  /** Since `PACKET_STATISTICS` was last read. */
  counts = { packets: 0, drops: 0 };
  #freezesReported = 0;
  readonly #memberships: { ifindex: number; what: Acceptance; leave: Cancel }[] = [];

  constructor(
    private readonly links: LinkLayer,
    private readonly rings: Rings,
  ) {}

  join(membership: Membership): void {
    const device = this.links.get(membership.ifindex);
    const what = acceptanceOf(membership);
    this.#memberships.push({ ifindex: device.index, what, leave: device.accept(what) });
  }

  leave(membership: Membership): void {
    const at = this.#memberships.findIndex(
      ({ ifindex, what }) => ifindex === membership.ifindex && what === acceptanceOf(membership),
    );
    if (at >= 0) this.#memberships.splice(at, 1)[0]?.leave();
  }

  leaveAll(): void {
    for (const { leave } of this.#memberships.splice(0)) leave();
  }

  takeStatistics(): number[] {
    const { packets, drops } = this.counts;
    const freezes = this.rings.freezes - this.#freezesReported;
    this.counts = { packets: 0, drops: 0 };
    this.#freezesReported = this.rings.freezes;
    return [packets + drops, drops, ...(this.rings.version === TPACKET_V3 ? [Math.max(freezes, 0)] : [])];
  }
}

export const PACKET_OPTIONS: OptionHandlers<PacketSettings> = {
  PACKET_ADD_MEMBERSHIP: { set: (settings, membership) => settings.join(membership) },
  PACKET_DROP_MEMBERSHIP: { set: (settings, membership) => settings.leave(membership) },
  PACKET_STATISTICS: { get: (settings) => settings.takeStatistics() },
  PACKET_AUXDATA: switchOption('auxiliaryData'),
  PACKET_IGNORE_OUTGOING: switchOption('ignoreOutgoing'),
};
