import { u16, u48 } from './bytes.js';
import type { Mac } from './ethernet.js';
import { type IpAddress, ipBytes, readIp } from './ip-address.js';

/** Hardware type Ethernet, protocol IPv4, and their address lengths. */
const ETHERNET_IPV4 = 0x0001_0800_0604;
const LENGTH = 28;

export interface ArpMessage {
  readonly operation: 'request' | 'reply';
  readonly senderMac: Mac;
  readonly sender: IpAddress;
  readonly targetMac: Mac;
  readonly target: IpAddress;
}

export function emitArp(message: ArpMessage): Buffer {
  const bytes = Buffer.allocUnsafe(LENGTH);
  bytes.writeUIntBE(ETHERNET_IPV4, 0, 6);
  bytes.writeUInt16BE(message.operation === 'request' ? 1 : 2, 6);
  bytes.writeUIntBE(message.senderMac, 8, 6);
  bytes.set(ipBytes(message.sender), 14);
  bytes.writeUIntBE(message.targetMac, 18, 6);
  bytes.set(ipBytes(message.target), 24);
  return bytes;
}

export function parseArp(bytes: Buffer, at = 0): ArpMessage | undefined {
  if (bytes.length < at + LENGTH || u48(bytes, at) !== ETHERNET_IPV4) return undefined;
  const operation = u16(bytes, at + 6);
  if (operation !== 1 && operation !== 2) return undefined;
  return {
    operation: operation === 1 ? 'request' : 'reply',
    senderMac: u48(bytes, at + 8),
    sender: readIp(4, bytes, at + 14),
    targetMac: u48(bytes, at + 18),
    target: readIp(4, bytes, at + 24),
  };
}
