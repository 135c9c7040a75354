import { createHash } from 'node:crypto';
import { put16, put48, u16, u48 } from './bytes.js';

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
const ETH_ZLEN = 60;

/** A 48-bit address. */
export type Mac = number;
export const BROADCAST_MAC: Mac = 0xffff_ffff_ffff;

export const isGroupMac = (mac: Mac): boolean => ((mac / 2 ** 40) & 1) === 1;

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
export const destinationMac = (frame: Buffer): Mac => u48(frame, 0);
export const sourceMac = (frame: Buffer): Mac => u48(frame, 6);
export const etherTypeOf = (frame: Buffer): number => u16(frame, 12);

export function emitEthernet(header: EthernetHeader, payload: Uint8Array): Buffer {
  const frame = Buffer.allocUnsafe(ETH_HLEN + payload.length);
  frame.set(payload, ETH_HLEN);
  return writeEthernet(frame, header);
}

/** Fills in the header of a frame that has room for it. */
export function writeEthernet(frame: Buffer, header: EthernetHeader): Buffer {
  put48(frame, 0, header.destination);
  put48(frame, 6, header.source);
  put16(frame, 12, header.etherType);
  return frame;
}

export function padFrame(frame: Buffer): Buffer {
  return frame.length >= ETH_ZLEN ? frame : Buffer.concat([frame], ETH_ZLEN);
}

/** The outermost tag's priority, drop eligibility and VLAN id (its TCI). */
export function vlanTagOf(frame: Buffer): number | undefined {
  if (frame.length < ETH_HLEN + VLAN_HLEN) return undefined;
  const type = etherTypeOf(frame);
  return type === ETH_P.VLAN || type === ETH_P.QINQ ? u16(frame, ETH_HLEN) : undefined;
}

export function addVlanTag(frame: Buffer, tci: number): Buffer {
  const tag = Buffer.allocUnsafe(VLAN_HLEN);
  put16(tag, 0, ETH_P.VLAN);
  put16(tag, 2, tci);
  return Buffer.concat([frame.subarray(0, 12), tag, frame.subarray(12)]);
}

export function removeVlanTag(frame: Buffer): Buffer {
  return Buffer.concat([frame.subarray(0, 12), frame.subarray(12 + VLAN_HLEN)]);
}

export const FCS_LENGTH = 4;
export const GAP_AND_PREAMBLE = 20;

const bytesNs = (length: number, extra: number, speedBps: number): number =>
  Math.ceil(((Math.max(length, ETH_ZLEN) + extra) * 8e9) / speedBps);

/** How long a frame holds a cable: to its last bit, and until the next may start. */
export const frameNs = (length: number, speedBps: number): number => bytesNs(length, FCS_LENGTH, speedBps);
export const slotNs = (length: number, speedBps: number): number =>
  bytesNs(length, FCS_LENGTH + GAP_AND_PREAMBLE, speedBps);
