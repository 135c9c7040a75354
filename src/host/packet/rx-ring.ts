import { Alarm } from '../../phc/alarm.js';
import type { SystemClock } from '../../phc/system-clock.js';
import { NS_PER_MS } from '../../sim/units.js';
import { ETH_HLEN, ETH_P } from '../../wire/ethernet.js';
import type { PacketAddress } from '../socket/address.js';
import { AF } from '../socket/socket.js';
import { readWord, type RingMemory, writeWords } from './ring-memory.js';
import {
  align,
  BLOCK_HEADER_SIZE,
  frameOffset,
  type HeaderLayout,
  type RingShape,
  SOCKADDR_LL_SIZE,
  timeWords,
  TP_STATUS,
  TPACKET_V3,
} from './tpacket.js';

const DEFAULT_RETIRE_MS = 8;
/** Fields of `struct tpacket_block_desc`. */
const BLOCK = { status: 8, packets: 12 };

/** A packet as the ring shows it. */
export interface Capture {
  readonly data: Buffer;
  /** Before the filter cut it. */
  readonly length: number;
  readonly from: Required<PacketAddress>;
  readonly vlanTci: number | undefined;
  readonly stampNs: bigint;
  /** The `TP_STATUS_TS_*` and `LOSING` bits. */
  readonly status: number;
}

export interface RxRing {
  readonly readable: boolean;
  /** Returns false when the program has left no room. */
  put(capture: Capture): boolean;
  close(): void;
}

export interface RxRingSetup {
  readonly memory: RingMemory;
  readonly shape: RingShape;
  readonly layout: HeaderLayout;
  readonly reserve: number;
  /** A cooked socket's frames start at the network header. */
  readonly cooked: boolean;
  readonly onReadable: () => void;
}

/** A frame's header, address and as much data as fits in `room`, with its status still zero. */
function encodeFrame(
  { layout, reserve, cooked }: RxRingSetup,
  capture: Capture,
  room: number,
): { bytes: Buffer; status: number } {
  const { from, vlanTci } = capture;
  const networkAt =
    align(layout.size + SOCKADDR_LL_SIZE + (cooked ? 0 : 16), 16) + (cooked ? 16 : 0) + reserve;
  const macAt = cooked ? networkAt : networkAt - ETH_HLEN;
  const data = capture.data.subarray(0, Math.max(room - macAt, 0));
  const bytes = Buffer.alloc(Math.min(macAt + data.length, room));
  const [seconds, fraction] = timeWords(capture.stampNs, layout.fractionNs);
  bytes.writeUInt32LE(capture.length, layout.length);
  bytes.writeUInt32LE(data.length, layout.snapLength);
  bytes.writeUInt16LE(macAt & 0xffff, layout.mac);
  bytes.writeUInt16LE(networkAt & 0xffff, layout.mac + 2);
  bytes.writeUInt32LE(seconds, layout.seconds);
  bytes.writeUInt32LE(fraction, layout.seconds + 4);
  const tagged = vlanTci !== undefined && layout.vlanTci !== undefined;
  if (tagged) {
    bytes.writeUInt16LE(vlanTci, layout.vlanTci);
    bytes.writeUInt16LE(ETH_P.VLAN, layout.vlanTpid);
  }
  bytes.writeUInt16LE(AF.packet, layout.size);
  bytes.writeUInt16BE(from.protocol, layout.size + 2);
  bytes.writeInt32LE(from.ifindex, layout.size + 4);
  bytes.writeUInt16LE(from.hardwareType, layout.size + 8);
  bytes.set([from.packetType, 6], layout.size + 10);
  bytes.writeUIntBE(from.mac, layout.size + 12, 6);
  if (data.length > 0) bytes.set(data, macAt);
  return {
    bytes,
    status:
      (TP_STATUS.USER | capture.status | (tagged ? TP_STATUS.VLAN_VALID | TP_STATUS.VLAN_TPID_VALID : 0)) >>>
      0,
  };
}

/** `TPACKET_V1` and `V2`: one packet a frame, handed over at once. */
export class FrameRing implements RxRing {
  #head = 0;

  constructor(private readonly setup: RxRingSetup) {}

  get readable(): boolean {
    const { memory, shape } = this.setup;
    return (
      readWord(memory, frameOffset(shape, (this.#head + shape.frames - 1) % shape.frames)) !==
      TP_STATUS.KERNEL
    );
  }

  put(capture: Capture): boolean {
    const { memory, shape } = this.setup;
    const offset = frameOffset(shape, this.#head);
    if (readWord(memory, offset) !== TP_STATUS.KERNEL) return false;
    const { bytes, status } = encodeFrame(this.setup, capture, shape.frameSize);
    // The status goes last, since the program may be looking.
    memory.write(offset, bytes);
    writeWords(memory, offset, status);
    this.#head = (this.#head + 1) % shape.frames;
    this.setup.onReadable();
    return true;
  }

  close(): void {
    // It has no timer.
  }
}

/** `TPACKET_V3`: packets fill a block, which is handed over when it is full or its time is up. */
export class BlockRing implements RxRing {
  /** How often the ring was found full. */
  freezes = 0;
  readonly #timer: Alarm;
  readonly #firstAt: number;
  #frozen = false;
  #block = 0;
  #sequence = 0;
  #open: { end: number; lastAt: number; packets: number; firstNs: bigint; lastNs: bigint } | undefined;

  constructor(
    private readonly setup: RxRingSetup,
    private readonly clock: SystemClock,
  ) {
    this.#firstAt = BLOCK_HEADER_SIZE + align(setup.shape.privateSize, 8);
    this.#timer = new Alarm(clock, () => this.#retire(TP_STATUS.BLK_TMO));
  }

  get readable(): boolean {
    const { blocks } = this.setup.shape;
    return this.#heldByProgram((this.#block + blocks - 1) % blocks);
  }

  put(capture: Capture): boolean {
    const { memory, shape, layout } = this.setup;
    const { bytes, status } = encodeFrame(this.setup, capture, shape.blockSize - this.#firstAt);
    const size = align(bytes.length, 8);
    if (this.#open && this.#open.end + size >= shape.blockSize) this.#retire(0);
    if (!this.#open) {
      const full = this.#heldByProgram(this.#block);
      if (full && !this.#frozen) this.freezes++;
      this.#frozen = full;
      if (full) return false;
      this.#open = { end: this.#firstAt, lastAt: 0, packets: 0, firstNs: this.clock.read(), lastNs: 0n };
      this.#timer.setIn(BigInt(shape.retireMs || DEFAULT_RETIRE_MS) * NS_PER_MS);
    }
    const open = this.#open;
    bytes.writeUInt32LE(size, 0);
    bytes.writeUInt32LE(status, layout.status);
    memory.write(this.#block * shape.blockSize + open.end, bytes);
    Object.assign(open, {
      lastAt: open.end,
      end: open.end + size,
      packets: open.packets + 1,
      lastNs: capture.stampNs,
    });
    return true;
  }

  close(): void {
    this.#timer.dispose();
  }

  #heldByProgram(block: number): boolean {
    return (
      (readWord(this.setup.memory, block * this.setup.shape.blockSize + BLOCK.status) & TP_STATUS.USER) !== 0
    );
  }

  #retire(why: number): void {
    const { memory, shape } = this.setup;
    const open = this.#open;
    if (!open) return;
    const at = this.#block * shape.blockSize;
    writeWords(memory, at + open.lastAt, 0);
    writeWords(memory, at, TPACKET_V3, BLOCK_HEADER_SIZE);
    writeWords(
      memory,
      at + BLOCK.packets,
      open.packets,
      this.#firstAt,
      open.end,
      ++this.#sequence,
      0,
      ...timeWords(open.firstNs, 1n),
      ...timeWords(open.lastNs, 1n),
    );
    writeWords(memory, at + BLOCK.status, TP_STATUS.USER | why);
    this.#open = undefined;
    this.#block = (this.#block + 1) % shape.blocks;
    this.#timer.clear();
    this.setup.onReadable();
  }
}
