import type { ArpMessage } from './arp.js';
import type { IpPacket } from './ip.js';

/** An Ethernet frame on its way, without the FCS. Receivers share it, so nobody changes its bytes. */
export class Frame {
  /** What its first receiver parsed, kept for the others. */
  ip: IpPacket | undefined;
  arp: ArpMessage | undefined;

  /** `id` names the packet in the trace. A rewritten copy keeps it. */
  constructor(
    readonly id: number,
    readonly bytes: Buffer,
  ) {}
}
