import type { MissingStamp } from '../../nic/stamper.js';
import type { OffloadedSa, OffloadStatus } from '../../nic/offload-engine.js';
import type { Frame } from '../../wire/frame.js';
import type { Sa } from '../../xfrm/sa.js';
import type { NetDevice } from './device.js';

/** `SCM_TSTAMP_*`, each at the index that is its number. */
export const TX_STAGES = ['SND', 'SCHED', 'ACK', 'COMPLETION'] as const;
export type TxStage = (typeof TX_STAGES)[number];

/** `PACKET_HOST` and its kin. */
export const PACKET_TYPE = {
  HOST: 0,
  BROADCAST: 1,
  MULTICAST: 2,
  OTHERHOST: 3,
  OUTGOING: 4,
  LOOPBACK: 5,
} as const;

/** The socket that a packet came from, as the layers below it see it. */
export interface Sender {
  readonly securityContext: string | undefined;
  /** Counts bytes against `SO_SNDBUF`, or with a negative number frees them. */
  chargeSend(bytes: number): void;
  /** A software stamp is due. `hardwarePending` says that the NIC will stamp this packet too. */
  softwareStamp(packet: OutPacket, stage: TxStage, device: NetDevice, hardwarePending: boolean): void;
  hardwareStamp(packet: OutPacket, stampNs: bigint, device: NetDevice): void;
  stampMissing(missing: MissingStamp): void;
}

/** What travels down the stack beside a packet's bytes. */
export interface SendInfo {
  readonly id: number;
  /** Undefined for the stack's own packets. */
  readonly sender: Sender | undefined;
  /** The `SOF_TIMESTAMPING_TX_*` stamps that this packet asks for. */
  readonly txFlags: number;
  /** Its `OPT_ID`. */
  readonly key: number;
  /** What it costs in socket memory. */
  readonly truesize: number;
  /** The SA that the NIC is to apply, and how much of the frame's end Linux adds only past the scheduler. */
  readonly offload?: { readonly sa: OffloadedSa; readonly trailerLength: number };
  /** When TCP sent it, on CLOCK_MONOTONIC, if that was not just now. */
  readonly sentAtNs?: bigint;
  /** Called once the host is done with it, with its hardware stamp if that had come back by then. */
  readonly onLeft?: (hardwareNs: bigint | undefined) => void;
}

export interface OutPacket {
  readonly frame: Frame;
  readonly info: SendInfo;
  /** The VLAN tag for the NIC to insert. */
  readonly vlanTci?: number;
}

/** A received frame and what the host knows about it. */
export interface InPacket {
  readonly frame: Frame;
  readonly device: NetDevice;
  /** One of `PACKET_TYPE`. */
  readonly packetType: number;
  readonly truesize: number;
  readonly softwareNs: bigint | undefined;
  readonly hardwareNs: bigint | undefined;
  /** Why there is no hardware stamp. */
  readonly missing: MissingStamp | undefined;
  /** The VLAN tag that was taken off the frame. */
  readonly vlanTci: number | undefined;
  /** Present when the NIC has decrypted it. */
  readonly offload: OffloadStatus | undefined;
  /** The SAs that it has come through, outermost first. */
  readonly secpath?: readonly { readonly sa: Sa; readonly cryptoDone: boolean }[];
}

/** Room that Linux leaves in front of a frame. */
export const HEADROOM = 16;
const SK_BUFF_SIZE = 256;
const SHARED_INFO_SIZE = 320;
const SMALL_HEAD_SIZE = 576;
/** From this size on, Linux keeps the payload in pages and only the headers in the head. */
const LARGEST_HEAD = 16_384 - SHARED_INFO_SIZE;
export const EMPTY_TRUESIZE = SK_BUFF_SIZE + SMALL_HEAD_SIZE;

/** What Linux 6.18 on x86-64 charges for a buffer of `size` bytes, of which `pageable` are payload. */
export function truesizeOf(size: number, pageable = size): number {
  if (size >= LARGEST_HEAD) return EMPTY_TRUESIZE + pageable;
  const head = size + SHARED_INFO_SIZE;
  return head <= SMALL_HEAD_SIZE ? EMPTY_TRUESIZE : SK_BUFF_SIZE + 2 ** (32 - Math.clz32(head - 1));
}

/** The `SendInfo` of a packet that no socket sent. */
export function stackInfo(id: number, truesize = EMPTY_TRUESIZE): SendInfo {
  return { id, sender: undefined, txFlags: 0, key: 0, truesize };
}

/** The security context of the labelled SA that a packet came through, if any. */
export function peerContext({ secpath }: InPacket): string | undefined {
  return secpath?.findLast(({ sa }) => sa.spec.context !== undefined)?.sa.spec.context;
}
