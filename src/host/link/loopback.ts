import { Reception } from '../../nic/client.js';
import { noHardwareStamps } from '../../nic/stamper.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { NetDevice } from './device.js';
import type { LinkLayer } from './link-layer.js';
import type { Operstate } from './link-state.js';
import type { OutPacket } from './packet.js';

/** `lo`. As on Linux, a packet has arrived by the time that the send returns. */
export class Loopback extends NetDevice {
  readonly kind = 'loopback';
  readonly mac = 0;
  readonly nic = undefined;
  readonly #missing = noHardwareStamps(this.fullName);

  constructor(links: LinkLayer) {
    super(links, 'lo', 65_536, 'UNKNOWN');
    this.addresses.push({ address: '127.0.0.1', prefixLength: 8 }, { address: '::1', prefixLength: 128 });
  }

  protected driverState(): Operstate {
    return 'UNKNOWN';
  }

  protected enqueue(packet: OutPacket): boolean {
    const { sender, txFlags, truesize } = packet.info;
    this.countSent(packet);
    if (txFlags & SOF_TIMESTAMPING.TX_HARDWARE) sender?.stampMissing(this.#missing);
    if (txFlags & SOF_TIMESTAMPING.TX_SOFTWARE) sender?.softwareStamp(packet, 'SND', this, false);
    packet.info.onLeft?.(undefined);
    this.links.receive(this, new Reception(packet.frame, this.#missing), truesize);
    return true;
  }
}
