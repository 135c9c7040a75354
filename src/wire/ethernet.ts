import { createHash } from 'node:crypto';

export const ETH_P = {
  ALL: 0x0003,
  IP: 0x0800,
  ARP: 0x0806,
  VLAN: 0x8100,
  IPV6: 0x86dd,
  QINQ: 0x88a8,
  PTP: 0x88f7,
} as const;
export const ETH_HLEN = 14;
export const VLAN_HLEN = 4;
/** The shortest frame on a cable, without the FCS. */
export const ETH_ZLEN = 60;

/** A 48-bit address. */
export type Mac = number;
export const BROADCAST_MAC: Mac = 0xffff_ffff_ffff;

export const isGroupMac = (mac: Mac): boolean => Math.floor(mac / 2 ** 40) % 2 === 1;

/** Locally administered, and drawn from a name so that adding a device changes no other's. */
export function localMac(name: string): Mac {
  return 0x0200_0000_0000 + createHash('sha256').update(name).digest().readUIntBE(0, 5);
}

export function formatMac(mac: Mac): string {
  return mac
    .toString(16)
    .padStart(12, '0')
    .replace(/..(?!$)/g, '$&:');
}

export function parseMac(text: string): Mac | undefined {
  return /^[\da-f]{2}([:-][\da-f]{2}){5}$/i.test(text) ? parseInt(text.replace(/[:-]/g, ''), 16) : undefined;
}

export interface EthernetHeader {
  readonly destination: Mac;
  readonly source: Mac;
  readonly etherType: number;
}

// These readers need `ETH_HLEN` bytes.
export const destinationMac = (frame: Buffer): Mac => frame.readUIntBE(0, 6);
export const sourceMac = (frame: Buffer): Mac => frame.readUIntBE(6, 6);
export const etherTypeOf = (frame: Buffer): number => frame.readUInt16BE(12);

export function emitEthernet(header: EthernetHeader, payload: Uint8Array): Buffer {
  const frame = Buffer.allocUnsafe(ETH_HLEN + payload.length);
  frame.writeUIntBE(header.destination, 0, 6);
  frame.writeUIntBE(header.source, 6, 6);
  frame.writeUInt16BE(header.etherType, 12);
  frame.set(payload, ETH_HLEN);
  return frame;
}

export function padFrame(frame: Buffer): Buffer {
  return frame.length >= ETH_ZLEN ? frame : Buffer.concat([frame], ETH_ZLEN);
}

/** The outermost tag's priority, drop eligibility and VLAN id (its TCI). */
export function vlanTagOf(frame: Buffer): number | undefined {
  if (frame.length < ETH_HLEN + VLAN_HLEN) return undefined;
  const type = etherTypeOf(frame);
  return type === ETH_P.VLAN || type === ETH_P.QINQ ? frame.readUInt16BE(ETH_HLEN) : undefined;
}

export function addVlanTag(frame: Buffer, tci: number): Buffer {
  const tag = Buffer.allocUnsafe(VLAN_HLEN);
  tag.writeUInt16BE(ETH_P.VLAN, 0);
  tag.writeUInt16BE(tci, 2);
  return Buffer.concat([frame.subarray(0, 12), tag, frame.subarray(12)]);
}

export function removeVlanTag(frame: Buffer): Buffer {
  return Buffer.concat([frame.subarray(0, 12), frame.subarray(12 + VLAN_HLEN)]);
}

/** How long a frame holds a cable: to its last bit (`frameNs`), and until the next may start (`slotNs`). */
export function wireTime(length: number, speedBps: number): { frameNs: bigint; slotNs: bigint } {
  const withFcs = Math.max(length, ETH_ZLEN) + 4;
  const gapAndPreamble = 20;
  return {
    frameNs: BigInt(Math.ceil((withFcs * 8e9) / speedBps)),
    slotNs: BigInt(Math.ceil(((withFcs + gapAndPreamble) * 8e9) / speedBps)),
  };
}
