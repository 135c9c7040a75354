import {
  type Host,
  IFF,
  type InterfaceInfo,
  MSG,
  POLL,
  type SendRequest,
  type Socket,
  SOF_TIMESTAMPING as SOF,
} from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import { PTP_EVENT_PORT, PTP_GENERAL_PORT } from '../../wire/classify.js';
import { emitPtp, parsePtp } from '../../wire/ptp-codec.js';
import type { PtpMessage } from '../../wire/ptp.js';
import type { LocalClock, Receiver, Scheduler, Transport } from '../io.js';
import type { Counters } from '../status.js';
import { STAMP_FLAGS } from './clock.js';
import { TxStamps } from './tx-stamps.js';

const GROUP = '224.0.1.129';
const EVENT_GROUP = { address: GROUP, port: PTP_EVENT_PORT };
const GENERAL_GROUP = { address: GROUP, port: PTP_GENERAL_PORT };
const ERROR_QUEUE = { flags: MSG.ERRQUEUE };

/** PTP over UDP and IPv4 multicast on one interface: IEEE 1588 annex C. */
export class UdpTransport implements Transport {
  readonly #event: Socket;
  readonly #general: Socket;
  readonly #txStamps: TxStamps;
  #subscriptions: Cancel[] = [];
  #up: boolean | undefined;

  constructor(
    private readonly host: Host,
    private readonly interfaceName: string,
    private readonly timestamping: LocalClock['timestamping'],
    scheduler: Scheduler,
    private readonly counters: Counters,
  ) {
    this.#event = this.#open(PTP_EVENT_PORT);
    this.#general = this.#open(PTP_GENERAL_PORT);
    this.#event.setsockopt('SO_TIMESTAMPING', STAMP_FLAGS[timestamping] | SOF.OPT_ID | SOF.OPT_TSONLY);
    this.#txStamps = new TxStamps(
      // Choosing each id spares us guessing whether a failed send used one up.
      (data, id) =>
        this.#send(this.#event, { data, to: EVENT_GROUP, control: [{ type: 'SCM_TS_OPT_ID', value: id }] }),
      scheduler,
      counters,
    );
  }

  start(receiver: Receiver): void {
    const interests = [this.#event, this.#general].map((file) => ({ file, events: POLL.IN }));
    this.#subscriptions = [
      this.host.watch(interests, () => {
        this.#drain(this.#event, receiver);
        this.#drain(this.#general, receiver);
      }),
      this.host.onLinkChange((info) => {
        if (info.name === this.interfaceName) this.#linkChanged(info, receiver);
      }),
    ];
    this.#linkChanged(this.host.interface(this.interfaceName), receiver);
  }

  stop(): void {
    for (const cancel of this.#subscriptions) cancel();
    this.#txStamps.clear();
  }

  sendGeneral(message: PtpMessage): void {
    this.#send(this.#general, { data: emitPtp(message), to: GENERAL_GROUP });
  }

  sendEvent(message: PtpMessage, onStamp: (stampNs: bigint) => void): void {
    this.#txStamps.send(emitPtp(message), onStamp);
  }

  #open(port: number): Socket {
    const ifindex = this.host.interface(this.interfaceName).index;
    const socket = this.host.socket('inet', 'dgram');
    socket.setsockopt('SO_REUSEADDR', true);
    socket.setsockopt('SO_BINDTODEVICE', this.interfaceName);
    socket.bind({ address: '0.0.0.0', port });
    socket.setsockopt('IP_ADD_MEMBERSHIP', { group: GROUP, ifindex });
    socket.setsockopt('IP_MULTICAST_IF', { ifindex });
    socket.setsockopt('IP_MULTICAST_LOOP', false);
    return socket;
  }

  #linkChanged({ flags }: InterfaceInfo, receiver: Receiver): void {
    const up = (flags & IFF.RUNNING) !== 0;
    if (up === this.#up) return;
    this.#up = up;
    this.#txStamps.clear();
    // A NIC that was reset comes back with timestamping off.
    if (up && this.timestamping === 'hardware') this.#enableHardwareStamps();
    receiver.linkChanged(up);
  }

  /** Leaves alone a filter that stamps everything, which another program may rely on. */
  #enableHardwareStamps(): void {
    const { host, interfaceName } = this;
    const offered = host.getTsInfo(interfaceName).rxFilters;
    const narrow = (['PTP_V2_EVENT', 'PTP_V2_L4_EVENT'] as const).find((filter) => offered.includes(filter));
    const rxFilter = host.getHwtstamp(interfaceName).rxFilter === 'ALL' ? 'ALL' : (narrow ?? 'ALL');
    host.setHwtstamp(interfaceName, { txType: 'ON', rxFilter });
  }

  #send(socket: Socket, request: SendRequest): boolean {
    try {
      socket.sendmsg(request);
    } catch (error) {
      if (!(error instanceof SysError)) throw error;
      this.counters.sendErrors++;
      return false;
    }
    this.counters.sent++;
    return true;
  }

  /** With no `IP_RECVERR` and no peer, `POLLERR` can only mean a TX stamp. */
  #drain(socket: Socket, receiver: Receiver): void {
    for (let ready = socket.poll(); ready & (POLL.ERR | POLL.IN); ready = socket.poll()) {
      const { data, timestamps, error } = socket.recvmsg(ready & POLL.ERR ? ERROR_QUEUE : undefined);
      const stampNs = timestamps[this.timestamping];
      if (!error) this.#receive(data, stampNs, receiver);
      else if (stampNs !== undefined) this.#txStamps.deliver(error.id, stampNs);
    }
  }

  #receive(data: Buffer, stampNs: bigint | undefined, receiver: Receiver): void {
    const message = parsePtp(data);
    this.counters[message ? 'received' : 'malformed']++;
    if (message) receiver.receive(message, stampNs);
  }
}
