import type { Nic } from '../../nic/nic.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { Queue } from '../../sim/queue.js';
import { addVlanTag, type Mac } from '../../wire/ethernet.js';
import { NetDevice, TX_QUEUE_LENGTH } from './device.js';
import type { LinkLayer } from './link-layer.js';
import type { Operstate } from './link-state.js';
import type { OutPacket } from './packet.js';

const { TX_HARDWARE, TX_SOFTWARE, TX_COMPLETION } = SOF_TIMESTAMPING;

/** The interface of a NIC, with a FIFO in front of its TX ring. */
export class EthernetDevice extends NetDevice {
  readonly kind = 'ethernet';
  readonly mac: Mac;
  readonly #queue = new Queue<OutPacket>();

  constructor(
    links: LinkLayer,
    name: string,
    readonly nic: Nic,
  ) {
    super(links, name, 1500);
    this.mac = nic.mac;
    nic.received.on((reception) => links.receive(this, reception));
    nic.carrierChange.on(() => {
      for (const packet of this.#queue.drain()) {
        packet.info.sender?.chargeSend(-packet.info.truesize);
        this.drop(packet, 'The interface lost its carrier.');
      }
      this.refresh();
    });
  }

  protected driverState(): Operstate {
    return this.carrier ? 'UP' : 'DOWN';
  }

  protected enqueue(packet: OutPacket): boolean {
    if (this.#queue.length >= TX_QUEUE_LENGTH) return false;
    packet.info.sender?.chargeSend(packet.info.truesize);
    this.#queue.push(packet);
    this.#feedRing();
    return true;
  }

  #feedRing(): void {
    while (!this.nic.ringFull) {
      const packet = this.#queue.shift();
      if (!packet) return;
      this.#start(packet);
    }
  }

  #start(packet: OutPacket): void {
    const { sender, txFlags, truesize, offload } = packet.info;
    const wantsHardware = (txFlags & TX_HARDWARE) !== 0;
    const { vlanTci } = packet;
    const frame = offload ? this.nic.offload?.egress(packet.frame, offload.sa) : packet.frame;
    if (!frame) {
      sender?.chargeSend(-truesize);
      return this.drop(packet, "The NIC's IPsec engine refused it.");
    }
    let hardwareNs: bigint | undefined;
    this.countSent(packet);
    const missing = this.nic.transmit({
      frame: vlanTci === undefined ? frame : { id: frame.id, bytes: addVlanTag(frame.bytes, vlanTci) },
      onStamp: wantsHardware
        ? (stampNs) => sender?.hardwareStamp(packet, (hardwareNs = stampNs), this)
        : undefined,
      extraLatencyNs: offload && this.nic.offload?.latencyNs(offload.sa),
      onComplete: () => {
        if (txFlags & TX_COMPLETION) sender?.softwareStamp(packet, 'COMPLETION', this, hardwarePending);
        sender?.chargeSend(-truesize);
        packet.info.onLeft?.(hardwareNs);
        this.#feedRing();
      },
    });
    const hardwarePending = wantsHardware && !missing;
    if (missing) sender?.stampMissing(missing);
    if (txFlags & TX_SOFTWARE) sender?.softwareStamp(packet, 'SND', this, hardwarePending);
  }
}
