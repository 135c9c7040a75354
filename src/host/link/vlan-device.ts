import type { Acceptance } from '../../nic/mac-filter.js';
import type { Nic } from '../../nic/nic.js';
import { SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import type { Mac } from '../../wire/ethernet.js';
import { NetDevice } from './device.js';
import type { InterfaceInfo, LinkChange } from './interface-info.js';
import type { LinkLayer } from './link-layer.js';
import type { Operstate } from './link-state.js';
import type { OutPacket } from './packet.js';

/** An 802.1Q interface. It shares its parent's NIC, and so its PHC and `hwtstamp_config`. */
export class VlanDevice extends NetDevice {
  readonly kind = 'vlan';
  readonly mac: Mac;
  readonly nic: Nic | undefined;

  constructor(
    links: LinkLayer,
    name: string,
    override readonly parent: NetDevice,
    readonly id: number,
  ) {
    super(links, name, parent.mtu);
    this.mac = parent.mac;
    this.nic = parent.nic;
    parent.vlans.set(id, this);
    let parentUp = parent.up;
    parent.changed.on(() => {
      const up = parent.up === parentUp ? undefined : parent.up;
      parentUp = parent.up;
      this.change({ up, mtu: Math.min(this.mtu, parent.mtu) });
    });
  }

  override info(): InterfaceInfo {
    return { ...super.info(), vlan: { id: this.id, parentIndex: this.parent.index } };
  }

  protected override check(change: LinkChange): void {
    const { parent } = this;
    if ((change.mtu ?? 0) > parent.mtu)
      throw new SysError('ERANGE', `the MTU cannot be above that of ${parent.name}, ${parent.mtu}`);
    super.check(change);
    if (change.up && !parent.up) throw new SysError('ENETDOWN', `${parent.name} is down`);
  }

  protected driverState(): Operstate {
    const { parent } = this;
    if (!this.carrier) return parent.carrier ? 'DOWN' : 'LOWERLAYERDOWN';
    return parent.operstate === 'DORMANT' || parent.operstate === 'TESTING' ? parent.operstate : 'UP';
  }

  protected override passUp(what: Acceptance): Cancel {
    return this.parent.accept(what);
  }

  /** A packet passes both interfaces' schedulers, so `TX_SCHED` stamps it twice, as on Linux. */
  protected enqueue(packet: OutPacket): boolean {
    this.countSent(packet);
    return this.parent.transmit({ ...packet, vlanTci: this.id });
  }
}
