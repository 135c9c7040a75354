import type { SystemClock } from '../../phc/system-clock.js';
import { SysError } from '../../sim/errno.js';
import type { OptionHandlers } from '../socket/options.js';
import { bufferMemory, type RingMemory } from './ring-memory.js';
import { BlockRing, FrameRing, type RxRing } from './rx-ring.js';
import { headerLayout, ringShape, type RingShape, TPACKET_V3 } from './tpacket.js';
import { TxRing } from './tx-ring.js';

const sizeOf = (shape: RingShape | undefined): number => (shape ? shape.blockSize * shape.blocks : 0);

/** A packet socket's ring settings, and the rings once they are mapped. */
export class Rings {
  version = 0;
  reserve = 0;
  stampFlags = 0;
  skipsMalformed = false;
  rx: RxRing | undefined;
  tx: TxRing | undefined;
  readonly shapes: { rx?: RingShape; tx?: RingShape } = {};
  #memory: RingMemory | undefined;

  constructor(
    private readonly clock: SystemClock,
    private readonly cooked: boolean,
    private readonly onReadable: () => void,
  ) {}

  /** The RX ring, then the TX ring. */
  get size(): number {
    return sizeOf(this.shapes.rx) + sizeOf(this.shapes.tx);
  }

  get freezes(): number {
    return this.rx instanceof BlockRing ? this.rx.freezes : 0;
  }

  request(direction: 'rx' | 'tx', words: readonly number[]): void {
    const shape = ringShape(words, this.version, this.reserve, direction === 'tx');
    if (this.#memory || (shape && this.shapes[direction]))
      throw new SysError('EBUSY', 'the socket already has that ring, or its rings are mapped');
    this.shapes[direction] = shape;
  }

  checkNoRings(): void {
    if (this.size > 0) throw new SysError('EBUSY', 'the option cannot change once the socket has a ring');
  }

  map(length: number, given?: RingMemory): RingMemory {
    if (this.size === 0 || length !== this.size)
      throw new SysError('EINVAL', `the mapping must be as long as the rings: ${this.size} bytes`);
    if (this.#memory) return this.#memory;
    const memory = (this.#memory = given ?? bufferMemory(Buffer.alloc(length)));
    const layout = headerLayout(this.version);
    const { rx, tx } = this.shapes;
    const setup = rx && {
      memory,
      shape: rx,
      layout,
      reserve: this.reserve,
      cooked: this.cooked,
      onReadable: this.onReadable,
    };
    this.rx =
      setup && (this.version === TPACKET_V3 ? new BlockRing(setup, this.clock) : new FrameRing(setup));
    this.tx = tx && new TxRing(memory, sizeOf(rx), tx, layout, this);
    return memory;
  }

  unmap(): void {
    this.rx?.close();
    this.tx?.close();
    this.#memory = this.rx = this.tx = undefined;
  }
}

export const RING_OPTIONS: OptionHandlers<Rings> = {
  PACKET_RX_RING: { set: (rings, words) => rings.request('rx', words) },
  PACKET_TX_RING: { set: (rings, words) => rings.request('tx', words) },
  PACKET_TIMESTAMP: {
    get: (rings) => rings.stampFlags,
    set: (rings, flags) => void (rings.stampFlags = flags),
  },
  PACKET_VERSION: {
    get: (rings) => rings.version,
    set: (rings, version) => {
      headerLayout(version);
      rings.checkNoRings();
      rings.version = version;
    },
  },
  PACKET_HDRLEN: { get: (_, version = 0) => headerLayout(version).size },
  PACKET_RESERVE: {
    get: (rings) => rings.reserve,
    set: (rings, reserve) => {
      if (reserve < 0) throw new SysError('EINVAL', 'PACKET_RESERVE cannot be negative');
      rings.checkNoRings();
      rings.reserve = reserve;
    },
  },
  PACKET_LOSS: {
    get: (rings) => Number(rings.skipsMalformed),
    set: (rings, value) => {
      rings.checkNoRings();
      rings.skipsMalformed = value !== 0;
    },
  },
};
