import {
  type Host,
  IFF,
  type InterfaceInfo,
  MSG,
  POLL,
  type Socket,
  SOF_TIMESTAMPING as SOF,
  type TxType,
} from '../../host/api.js';
import { isErrno, SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import { emitPtp, parsePtp } from '../../wire/ptp-codec.js';
import { isEventType, isPeerType, type PtpMessage } from '../../wire/ptp.js';
import type { PortConfig } from '../config.js';
import type { LocalClock, Outgoing, Receiver, Scheduler } from '../io.js';
import type { Counters } from '../status.js';
import { STAMP_FLAGS } from './clock.js';
import { type Medium, mediumOf } from './media.js';
import { trySend } from './send.js';
import { TxStamps } from './tx-stamps.js';

const ERROR_QUEUE = { flags: MSG.ERRQUEUE };
/** For a one-step message: should a stamp come all the same, it cannot pass for one that is awaited. */
const UNAWAITED = [{ type: 'SCM_TS_OPT_ID', value: 0 }] as const;
/** Room for an answer to every client at once. */
const BUFFER_BYTES = 16 << 20;

let lastData: Buffer | undefined;
let lastMessage: PtpMessage | undefined;

/** The receivers of one multicast get the very same buffer, one after another. */
function parseShared(data: Buffer): PtpMessage | undefined {
  if (data !== lastData) lastMessage = parsePtp((lastData = data));
  return lastMessage;
}

export const txTypeOf = ({ oneStep, delayMechanism }: PortConfig): TxType =>
  !oneStep ? 'ON' : delayMechanism === 'P2P' ? 'ONESTEP_P2P' : 'ONESTEP_SYNC';

/** One port's two sockets, and its NIC's timestamping. */
export class Transport {
  readonly #medium: Medium;
  readonly #event: Socket;
  readonly #general: Socket;
  readonly #txStamps: TxStamps;
  #subscriptions: Cancel[] = [];
  #up: boolean | undefined;

  constructor(
    private readonly host: Host,
    private readonly config: PortConfig,
    private readonly timestamping: LocalClock['timestamping'],
    scheduler: Scheduler,
    private readonly counters: Counters,
    private readonly receiver: Receiver,
  ) {
    this.#medium = mediumOf(host, config);
    this.#event = this.#medium.open('event');
    this.#general = this.#medium.open('general');
    this.#general.setsockopt('SO_SNDBUFFORCE', BUFFER_BYTES);
    this.#event.setsockopt('SO_TIMESTAMPING', STAMP_FLAGS[timestamping] | SOF.OPT_ID | SOF.OPT_TSONLY);
    this.#txStamps = new TxStamps(this.#event, scheduler, counters);
  }

  start(): void {
    const { host, config } = this;
    this.#subscriptions = [
      ...[this.#event, this.#general].map((file) =>
        host.watch([{ file, events: POLL.IN }], this.#drain, this),
      ),
      host.onLinkChange((info) => {
        if (info.name === config.interface) this.#linkChanged(info);
      }),
    ];
    this.#linkChanged(host.interface(config.interface));
  }

  stop(): void {
    for (const cancel of this.#subscriptions) cancel();
    this.#txStamps.clear();
  }

  send({ message, to, onStamp, bytes }: Outgoing): void {
    const medium = this.#medium;
    const { type } = message.body;
    const channel = isEventType(type) ? 'event' : 'general';
    const request = {
      data: bytes ?? emitPtp(message, medium.trailerLength),
      to: medium.socketAddress(to ?? (isPeerType(type) ? medium.peerGroup : medium.group), channel),
    };
    if (onStamp) this.#txStamps.send(request, onStamp);
    else if (channel === 'event') trySend(this.#event, { ...request, control: UNAWAITED }, this.counters);
    else trySend(this.#general, request, this.counters);
  }

  #linkChanged({ flags }: InterfaceInfo): void {
    const up = (flags & IFF.RUNNING) !== 0;
    if (up === this.#up) return;
    this.#up = up;
    this.#txStamps.clear();
    // A NIC that was reset comes back with timestamping off.
    this.receiver.linkChanged(up && (this.timestamping === 'software' || this.#enableHardwareStamps()));
  }

  /** Leaves alone a filter that stamps everything, which another program may rely on. Returns whether it could. */
  #enableHardwareStamps(): boolean {
    const { host, config } = this;
    const name = config.interface;
    const filters = [
      'PTP_V2_EVENT',
      config.transport === 'L2' ? 'PTP_V2_L2_EVENT' : 'PTP_V2_L4_EVENT',
    ] as const;
    try {
      const narrow = filters.find((filter) => host.getTsInfo(name).rxFilters.includes(filter));
      const rxFilter = this.#stampsEverything() ? 'ALL' : (narrow ?? 'ALL');
      host.setHwtstamp(name, { txType: txTypeOf(config), rxFilter });
      return true;
    } catch (error) {
      if (error instanceof SysError) return false;
      throw error;
    }
  }

  /** A PHY that stamps cannot be asked. */
  #stampsEverything(): boolean {
    try {
      return this.host.getHwtstamp(this.config.interface).rxFilter === 'ALL';
    } catch (error) {
      if (isErrno(error, 'EOPNOTSUPP')) return false;
      throw error;
    }
  }

  #drain(socket: Socket): void {
    for (let ready = socket.poll(); ready & (POLL.ERR | POLL.IN); ready = socket.poll()) {
      if (ready & POLL.ERR) this.#takeError(socket);
      else this.#receive(socket);
    }
  }

  /** A TX stamp, or the `ENETDOWN` that a packet socket gets when its interface is taken down. */
  #takeError(socket: Socket): void {
    try {
      const { timestamps, error } = socket.recvmsg(ERROR_QUEUE);
      const stampNs = timestamps[this.timestamping];
      if (error && stampNs !== undefined) this.#txStamps.deliver(error.id, stampNs);
    } catch (error) {
      if (!isErrno(error, 'EAGAIN')) throw error;
      socket.getsockopt('SO_ERROR');
    }
  }

  #receive(socket: Socket): void {
    const { data, from, timestamps } = socket.recvmsg();
    const sender = this.#medium.senderOf(from);
    if (sender === undefined) return;
    const message = parseShared(data);
    if (!message) return void this.counters.malformed++;
    this.counters.received++;
    this.receiver.receive(message, sender, timestamps[this.timestamping]);
  }
}
