import type { Nic } from '../../nic/nic.js';
import type { Mac } from '../../wire/ethernet.js';
import { type InterfaceInfo, NetDevice } from './device.js';
import type { LinkLayer } from './link-layer.js';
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
    this.nic?.carrierChange.on(() => this.carrierChanged('LOWERLAYERDOWN'));
    parent.vlans.set(id, this);
  }

  override info(): InterfaceInfo {
    return { ...super.info(), vlan: { id: this.id, parentIndex: this.parent.index } };
  }

  protected adminStateChanged(): void {
    // The parent stays as it is.
  }

  /** A packet passes both interfaces' schedulers, so `TX_SCHED` stamps it twice, as on Linux. */
  protected enqueue(packet: OutPacket): boolean {
    this.countSent(packet);
    return this.parent.transmit({ ...packet, vlanTci: this.id });
  }
}
