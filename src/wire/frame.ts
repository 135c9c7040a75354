import type { ArpMessage } from './arp.js';
import type { IpPacket } from './ip.js';

/** An Ethernet frame on its way, without the FCS. Receivers share it, so nobody changes its bytes. */
export interface Frame {
  /** Names the packet in the trace. A rewritten copy keeps it. */
  readonly id: number;
  readonly bytes: Buffer;
  /** What its first receiver parsed, kept for the others. */
  ip?: IpPacket;
  arp?: ArpMessage;
}
