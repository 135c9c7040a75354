import type { MissingStamp } from '../../nic/stamper.js';
import { SOF_TIMESTAMPING as SOF } from '../../nic/timestamping-flags.js';
import type { NetDevice } from '../link/device.js';
import { EMPTY_TRUESIZE, type OutPacket, TX_STAGES, type TxStage } from '../link/packet.js';
import { encodeTcpStats, NO_DATA, type TcpStat } from './control.js';
import type { ErrorEntry } from './error-queue.js';
import type { SocketState } from './state.js';
import type { Timestamping } from './timestamping.js';

const STATS_TRUESIZE = 1280;

const WITHHELD: MissingStamp = {
  code: 'stamp-data-forbidden',
  message:
    'A TX stamp was withheld: net.core.tstamp_allow_data is 0, and the socket is unprivileged and lacks OPT_TSONLY.',
};
const AMBIGUOUS =
  'A TX stamp was read only after a later send, and neither an OPT_ID nor its data tells which send it belongs to.';
const UNREAD = 'A socket was closed with TX stamps waiting, and its error queue had never been read.';

/** What `TxStamps` needs from its socket. */
export interface StampedSocket {
  readonly state: SocketState;
  /** The id that a stamp reports. */
  reportedId(key: number): number;
  /** What `OPT_STATS` reports. */
  stampStats(packet: OutPacket, stage: TxStage): TcpStat[] | undefined;
  /** Returns false when there is no room. */
  queueError(entry: ErrorEntry): boolean;
  stampMissing(missing: MissingStamp): void;
}

/** Turns a socket's TX stamps into error-queue entries, and notices when the program mishandles them. */
export class TxStamps {
  /** The latest send that asked for a stamp. */
  #lastId: number | undefined;
  #lastPayload: Buffer = NO_DATA;
  #everQueued = false;
  #everRead = false;

  constructor(
    private readonly socket: StampedSocket,
    private readonly timestamping: Timestamping,
  ) {}

  sent(id: number, payload: Buffer): void {
    this.#lastId = id;
    // With ids it is not needed, and would keep its slab of memory alive.
    this.#lastPayload = this.timestamping.flags & SOF.OPT_ID ? NO_DATA : payload;
  }

  queue(
    packet: OutPacket,
    stage: TxStage,
    device: NetDevice,
    source: 'software' | 'hardware',
    ns: bigint,
  ): void {
    const { kernel, caller, receiveBuffer } = this.socket.state;
    const withheld =
      !(this.timestamping.flags & SOF.OPT_TSONLY) && !kernel.sysctl.tstampAllowData && !caller.privileged;
    let missing = withheld ? WITHHELD : undefined;
    if (!withheld && !this.socket.queueError(this.#entry(packet, stage, device, source, ns))) {
      missing = {
        code: 'error-queue-overflow',
        message: `A TX stamp was lost: the socket's SO_RCVBUF of ${receiveBuffer} bytes was full.`,
      };
    }
    this.#everQueued ||= !missing;
    missing ??= this.timestamping.unreported(source, 'TX');
    if (missing) this.socket.stampMissing(missing);
    else this.timestamping.delivered[source === 'hardware' ? 'tx-hardware' : 'tx-software']++;

    const { trace } = kernel.sim;
    if (!trace.active) return;
    const outcome = missing
      ? { missing: missing.code, note: missing.message }
      : { stamp: { source, ns }, note: stage };
    trace.emit({ packetId: packet.frame.id, stage: 'error-queue', where: kernel.name, ...outcome });
  }

  wasRead({ packetId, data }: ErrorEntry): void {
    const last = this.#lastPayload;
    this.#everRead = true;
    if (
      packetId === undefined ||
      this.#lastId === undefined ||
      packetId === this.#lastId ||
      this.timestamping.flags & SOF.OPT_ID
    )
      return;
    const alike = this.timestamping.flags & SOF.OPT_TSONLY || data.subarray(-last.length).equals(last);
    if (alike) this.#raise('ambiguous-stamp', AMBIGUOUS);
  }

  closing(): void {
    if (this.#everQueued && !this.#everRead) this.#raise('error-queue-unread', UNREAD);
  }

  #raise(code: MissingStamp['code'], message: string): void {
    const { kernel, caller } = this.socket.state;
    kernel.raise(code, caller, message);
  }

  #entry(
    packet: OutPacket,
    stage: TxStage,
    device: NetDevice,
    source: 'software' | 'hardware',
    ns: bigint,
  ): ErrorEntry {
    const { flags } = this.timestamping;
    const withData = !(flags & SOF.OPT_TSONLY);
    const id = flags & SOF.OPT_ID ? this.socket.reportedId(packet.info.key) : 0;
    const stats = flags & SOF.OPT_STATS ? this.socket.stampStats(packet, stage) : undefined;
    return {
      error: {
        errno: 'ENOMSG',
        origin: 'TIMESTAMPING',
        type: 0,
        code: 0,
        info: TX_STAGES.indexOf(stage),
        id,
        stage,
      },
      // Linux keeps the statistics in the packet's place, so they are read as data too.
      data: withData ? loopedBytes(packet, stage) : stats ? encodeTcpStats(stats) : NO_DATA,
      truesize: withData ? packet.info.truesize : stats ? STATS_TRUESIZE : EMPTY_TRUESIZE,
      device,
      softwareNs: source === 'software' ? ns : undefined,
      hardwareNs: source === 'hardware' ? ns : undefined,
      stats,
      packetId: packet.info.id,
    };
  }
}

/** Under crypto offload, ESP's trailer is added between the scheduler and the driver. */
function loopedBytes({ frame: { bytes }, info: { offload } }: OutPacket, stage: TxStage): Buffer {
  return offload && stage === 'SCHED' ? bytes.subarray(0, bytes.length - offload.trailerLength) : bytes;
}
