import { u16, u8 } from './bytes.js';
import { ETH_HLEN, ETH_P, etherTypeOf, VLAN_HLEN, vlanTagOf } from './ethernet.js';
import { IP_HEADER_LENGTH, IPPROTO } from './ip.js';
import { UDP_HEADER_LENGTH } from './udp.js';

export const PTP_EVENT_PORT = 319;
export const PTP_GENERAL_PORT = 320;
const NTP_PORT = 123;
const PTP_HEADER_LENGTH = 34;

/** Where a frame's layers start, found as hardware finds them: by fixed offsets, with no checksum read. */
export interface FrameLayout {
  /** Behind one VLAN tag, if there is one. */
  readonly etherType: number;
  readonly networkAt: number;
  /** The IP protocol; undefined when the frame is not IP or is a later fragment. */
  readonly protocol: number | undefined;
  readonly transportAt: number;
}

export function layoutOf(frame: Buffer): FrameLayout {
  const tagged = vlanTagOf(frame) !== undefined;
  const networkAt = tagged ? ETH_HLEN + VLAN_HLEN : ETH_HLEN;
  const etherType = tagged ? u16(frame, networkAt - 2) : etherTypeOf(frame);
  let protocol: number | undefined;
  let transportAt = networkAt;
  if (etherType === ETH_P.IP && frame.length >= networkAt + IP_HEADER_LENGTH[4]) {
    if ((u16(frame, networkAt + 6) & 0x1fff) === 0) protocol = frame[networkAt + 9];
    transportAt += (u8(frame, networkAt) & 0xf) * 4;
  } else if (etherType === ETH_P.IPV6 && frame.length >= networkAt + IP_HEADER_LENGTH[6]) {
    protocol = frame[networkAt + 6];
    transportAt += IP_HEADER_LENGTH[6];
  }
  return { etherType, networkAt, protocol, transportAt };
}

function udpPorts(frame: Buffer, { protocol, transportAt }: FrameLayout): [number, number] | undefined {
  if (protocol !== IPPROTO.UDP || frame.length < transportAt + UDP_HEADER_LENGTH) return undefined;
  return [u16(frame, transportAt), u16(frame, transportAt + 2)];
}

export interface PtpClass {
  readonly layer: 'L2' | 'L4';
  readonly version: number;
  readonly minorVersion: number;
  /** Version 2's messageType or version 1's control field. In both, 0 is Sync and 1 is Delay_Req. */
  readonly messageType: number;
  /** An event message, on the event port if it is in UDP. */
  readonly event: boolean;
  /** Where the PTP header starts. */
  readonly at: number;
  readonly layout: FrameLayout;
}

let lastFrame: Buffer | undefined;
let lastClass: PtpClass | undefined;

/** The receivers of a flooded frame ask one after another, and a frame's bytes never change. */
export function classifyPtp(frame: Buffer): PtpClass | undefined {
  if (frame !== lastFrame) lastClass = classify((lastFrame = frame));
  return lastClass;
}

function classify(frame: Buffer): PtpClass | undefined {
  const layout = layoutOf(frame);
  const port = udpPorts(frame, layout)?.[1];
  const layer = layout.etherType === ETH_P.PTP ? 'L2' : 'L4';
  if (layer === 'L4' && port !== PTP_EVENT_PORT && port !== PTP_GENERAL_PORT) return undefined;
  const at = layer === 'L2' ? layout.networkAt : layout.transportAt + UDP_HEADER_LENGTH;
  if (frame.length < at + PTP_HEADER_LENGTH) return undefined;
  const version = u8(frame, at + 1) & 0xf;
  const messageType = version === 1 ? u8(frame, at + 32) : u8(frame, at) & 0xf;
  const event = port !== PTP_GENERAL_PORT && messageType < (version === 1 ? 2 : 4);
  return { layer, version, minorVersion: u8(frame, at + 1) >> 4, messageType, event, at, layout };
}

export function isNtp(frame: Buffer): boolean {
  return udpPorts(frame, layoutOf(frame))?.includes(NTP_PORT) ?? false;
}

export const carriesEsp = (frame: Buffer): boolean => layoutOf(frame).protocol === IPPROTO.ESP;
