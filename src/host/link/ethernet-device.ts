import type { NicClient, Reception, Transmission } from '../../nic/client.js';
import type { Nic } from '../../nic/nic.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { Queue } from '../../sim/queue.js';
import { addVlanTag, type Mac } from '../../wire/ethernet.js';
import { Frame } from '../../wire/frame.js';
import { NetDevice, TX_QUEUE_LENGTH } from './device.js';
import type { LinkLayer } from './link-layer.js';
import type { Operstate } from './link-state.js';
import type { OutPacket } from './packet.js';

const { TX_HARDWARE, TX_SOFTWARE, TX_COMPLETION } = SOF_TIMESTAMPING;

/** A packet that the NIC has, and what its sender is owed. */
class InFlight implements Transmission {
  readonly wantsStamp: boolean;
  /** Whether the NIC has agreed to stamp it. */
  stampPending = false;
  #hardwareNs: bigint | undefined;

  constructor(
    private readonly device: EthernetDevice,
    private readonly packet: OutPacket,
    readonly frame: Frame,
    readonly extraLatencyNs: number,
  ) {
    this.wantsStamp = (packet.info.txFlags & TX_HARDWARE) !== 0;
  }

  stamped(stampNs: bigint): void {
    this.#hardwareNs = stampNs;
    this.packet.info.sender?.hardwareStamp(this.packet, stampNs, this.device);
  }

  completed(): void {
    const { packet, device } = this;
    const { sender, txFlags, truesize } = packet.info;
    if (txFlags & TX_COMPLETION) sender?.softwareStamp(packet, 'COMPLETION', device, this.stampPending);
    sender?.chargeSend(-truesize);
    packet.info.onLeft?.(this.#hardwareNs);
    device.feedRing();
  }
}

/** The interface of a NIC, with a FIFO in front of its TX ring. */
export class EthernetDevice extends NetDevice implements NicClient {
  readonly kind = 'ethernet';
  readonly mac: Mac;
  /** Made when the ring first fills. */
  #queue: Queue<OutPacket> | undefined;

  constructor(
    links: LinkLayer,
    name: string,
    readonly nic: Nic,
  ) {
    super(links, name, 1500);
    this.mac = nic.mac;
    nic.client = this;
  }

  receive(reception: Reception): void {
    this.links.receive(this, reception);
  }

  carrierChanged(): void {
    for (const packet of this.#queue?.drain() ?? []) {
      packet.info.sender?.chargeSend(-packet.info.truesize);
      this.drop(packet, 'The interface lost its carrier.');
    }
    this.refresh();
  }

  feedRing(): void {
    while (!this.nic.ringFull) {
      const packet = this.#queue?.shift();
      if (!packet) return;
      this.#start(packet);
    }
  }

  protected driverState(): Operstate {
    return this.carrier ? 'UP' : 'DOWN';
  }

  protected enqueue(packet: OutPacket): boolean {
    const length = this.#queue?.length ?? 0;
    if (length >= TX_QUEUE_LENGTH) return false;
    packet.info.sender?.chargeSend(packet.info.truesize);
    if (length === 0 && !this.nic.ringFull) this.#start(packet);
    else {
      (this.#queue ??= new Queue()).push(packet);
      this.feedRing();
    }
    return true;
  }

  #start(packet: OutPacket): void {
    const { sender, txFlags, truesize, offload } = packet.info;
    const { vlanTci } = packet;
    const frame = offload ? this.nic.offload?.egress(packet.frame, offload.sa) : packet.frame;
    if (!frame) {
      sender?.chargeSend(-truesize);
      return this.drop(packet, "The NIC's IPsec engine refused it.");
    }
    this.countSent(packet);
    const inFlight = new InFlight(
      this,
      packet,
      vlanTci === undefined ? frame : new Frame(frame.id, addVlanTag(frame.bytes, vlanTci)),
      (offload && this.nic.offload?.latencyNs(offload.sa)) ?? 0,
    );
    const missing = this.nic.transmit(inFlight);
    inFlight.stampPending = inFlight.wantsStamp && !missing;
    if (missing) sender?.stampMissing(missing);
    if (txFlags & TX_SOFTWARE) sender?.softwareStamp(packet, 'SND', this, inFlight.stampPending);
  }
}
