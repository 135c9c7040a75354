import type { MissingStamp } from '../../nic/stamper.js';
import { SOF_TIMESTAMPING as SOF } from '../../nic/timestamping-flags.js';
import { SysError } from '../../sim/errno.js';
import { flagBits } from '../../sim/flags.js';
import type { Sim } from '../../sim/sim.js';
import type { Labels } from '../../xfrm/labels.js';
import { type Caller, OpenFile, POLL, WRITABLE } from '../file.js';
import type { Kernel } from '../kernel.js';
import type { NetDevice } from '../link/device.js';
import {
  type InPacket,
  type OutPacket,
  peerContext,
  type Sender,
  type SendInfo,
  type TxStage,
} from '../link/packet.js';
import type { RingMemory } from '../packet/ring-memory.js';
import type { SocketAddress } from './address.js';
import { type ControlMessage, fitControl, type TcpStat } from './control.js';
import { type ErrorEntry, ErrorQueue } from './error-queue.js';
import {
  bindOption,
  type BoundOption,
  type OptionHandlers,
  type OptionInput,
  type OptionName,
  type OptionValue,
  SOCKET_OPTIONS,
  SOL,
} from './options.js';
import {
  AF,
  type Message,
  MSG,
  type ReceiveRequest,
  type SendRequest,
  SOCK,
  type Socket,
  type SocketFamily,
  type SocketType,
} from './socket.js';
import { SocketState, STATE_OPTIONS } from './state.js';
import { type TimestampedSocket, Timestamping, TIMESTAMPING_OPTIONS } from './timestamping.js';
import { type StampedSocket, TxStamps } from './tx-stamps.js';

/** A message before the caller's buffers have cut it to size. */
export interface Received {
  readonly data: Buffer;
  readonly from: SocketAddress | undefined;
  readonly control: ControlMessage[];
  /** The call's return value, when that is not the length of what was copied. */
  readonly length?: number;
  readonly flags?: number;
  readonly packet?: InPacket;
}

const IDENTITY_OPTIONS: OptionHandlers<BaseSocket> = {
  SO_DOMAIN: { get: (socket) => AF[socket.family] },
  SO_TYPE: { get: (socket) => SOCK[socket.type] },
  SO_PROTOCOL: { get: (socket) => socket.protocol },
  SO_ACCEPTCONN: { get: (socket) => Number(socket.listening) },
};

/** What all sockets share: options, the error queue, and TX timestamps. */
export abstract class BaseSocket
  extends OpenFile
  implements Socket, Sender, TimestampedSocket, StampedSocket
{
  readonly state: SocketState;
  protected readonly timestamping: Timestamping;
  protected readonly errorQueue: ErrorQueue;
  readonly #txStamps: TxStamps;
  readonly #labels: Labels;
  protected readonly sim: Sim;

  constructor(
    protected readonly kernel: Kernel,
    caller: Caller,
    readonly family: SocketFamily,
    readonly type: SocketType,
    readonly protocol: number,
  ) {
    super();
    this.state = new SocketState(kernel, caller);
    this.timestamping = new Timestamping(kernel, this);
    this.errorQueue = new ErrorQueue(this.state);
    this.sim = kernel.sim;
    this.#labels = kernel.xfrm.context.labels;
    this.#txStamps = new TxStamps(this, this.timestamping);
  }

  get errorQueueDrops(): number {
    return this.errorQueue.drops;
  }

  get securityContext(): string | undefined {
    return this.state.caller.securityContext;
  }

  get listening(): boolean {
    return false;
  }

  abstract bind(address: SocketAddress): void;
  abstract connect(address: SocketAddress | undefined): void;
  abstract shutdown(how: 'read' | 'write' | 'both'): void;
  abstract getsockname(): SocketAddress;
  abstract getpeername(): SocketAddress;
  abstract sendmsg(request: SendRequest): number;
  abstract queuedBytes(direction: 'in' | 'out'): number;

  listen(_backlog: number): void {
    throw new SysError('EOPNOTSUPP', 'only a stream socket can listen');
  }

  accept(): Socket {
    throw new SysError('EOPNOTSUPP', 'only a stream socket can accept');
  }

  mmap(_length: number, _memory?: RingMemory): RingMemory {
    throw new SysError('ENODEV', 'only a packet socket can be mapped');
  }

  munmap(): void {
    // Nothing can have been mapped.
  }

  setsockopt<Name extends OptionName>(name: Name, value: OptionInput<Name>): void {
    const set = this.#option(name)?.set;
    if (!set) throw this.#noSuchOption(name, 'set');
    set(
      SOCKET_OPTIONS[name].kind === 'timestamping'
        ? timestampingValue(value as OptionInput<'SO_TIMESTAMPING'>)
        : typeof value === 'boolean'
          ? Number(value)
          : value,
    );
  }

  getsockopt<Name extends OptionName>(name: Name, argument?: number): OptionValue<Name> {
    const get = this.#option(name)?.get;
    if (!get) throw this.#noSuchOption(name, 'read');
    return get(argument) as OptionValue<Name>;
  }

  recvmsg(request: ReceiveRequest = {}): Message {
    this.checkOpen();
    const received = (request.flags ?? 0) & MSG.ERRQUEUE ? this.receiveError(request) : this.receive(request);
    const { maxLength = Infinity, controlLength } = request;
    const truncated = received.data.length > maxLength;
    const data = truncated ? received.data.subarray(0, maxLength) : received.data;
    const fitted = controlLength === undefined ? undefined : fitControl(received.control, controlLength);
    const control = fitted?.whole ?? received.control;
    const controlCut = control.length < received.control.length;
    // A plain recv() has no control buffer because it wants no control messages.
    if (controlCut && controlLength !== 0) {
      const lost = received.control.slice(control.length).map(({ type }) => type);
      this.stampMissing({
        code: 'control-truncated',
        message: `A control buffer of ${controlLength} bytes had no room for ${lost.join(', ')}.`,
      });
    }
    const flags = (received.flags ?? 0) | (truncated ? MSG.TRUNC : 0) | (controlCut ? MSG.CTRUNC : 0);
    const { timestamps, error } = summarise(control);
    return {
      data,
      length: received.length ?? data.length,
      from: received.from,
      flags,
      control,
      cutControl: fitted?.cut,
      timestamps,
      error,
      securityPath: received.packet?.secpath?.map(({ sa, cryptoDone }) => sa.step(cryptoDone)),
    };
  }

  lastStampNs(): bigint {
    this.checkOpen();
    return this.timestamping.lastStampNs();
  }

  streamKey(_flags: number): number | undefined {
    return undefined;
  }

  checkBindPhc(index: number): void {
    const { device } = this.state;
    if (!device) throw new SysError('EOPNOTSUPP', 'BIND_PHC needs a socket that is bound to an interface');
    if (!this.kernel.virtualClockIndexes(device).includes(index))
      throw new SysError('EINVAL', `/dev/ptp${index} is no virtual clock of ${device.fullName}`);
  }

  stampMissing({ code, message }: MissingStamp): void {
    const { missed } = this.kernel.links.stampCounts;
    missed.set(code, (missed.get(code) ?? 0) + 1);
    this.kernel.raise(code, this.state.caller, message);
  }

  /** Whether the host's label rules let this socket have the packet. */
  mayReceive(packet: InPacket): boolean {
    return !this.#labels.rules || this.#labels.allows(this.securityContext, peerContext(packet), 'recvfrom');
  }

  chargeSend(bytes: number): void {
    this.state.sendMemory += bytes;
    if (bytes < 0 && this.state.sendMemory * 2 <= this.state.sendBuffer) this.woken.emit(WRITABLE);
  }

  softwareStamp(packet: OutPacket, stage: TxStage, device: NetDevice, hardwarePending: boolean): void {
    if (this.closed || (hardwarePending && !(this.timestamping.flags & SOF.OPT_TX_SWHW))) return;
    this.#txStamps.queue(packet, stage, device, 'software', this.kernel.clock.read());
  }

  hardwareStamp(packet: OutPacket, stampNs: bigint, device: NetDevice): void {
    if (!this.closed) this.#txStamps.queue(packet, 'SND', device, 'hardware', stampNs);
  }

  protected abstract receive(request: ReceiveRequest): Received;
  /** Adds the family's own control messages to an error-queue entry, and gives its address. */
  protected abstract describeError(entry: ErrorEntry, control: ControlMessage[]): SocketAddress | undefined;
  /** The options that this kind of socket adds. */
  protected abstract option(name: OptionName): BoundOption | undefined;

  reportedId(key: number): number {
    return key;
  }

  stampStats(_packet: OutPacket, _stage: TxStage): TcpStat[] | undefined {
    return undefined;
  }

  protected receiveError(_request: ReceiveRequest): Received {
    const entry = this.errorQueue.shift();
    if (!entry) throw new SysError('EAGAIN', 'the error queue is empty');
    this.#txStamps.wasRead(entry);
    if (this.state.errorsQueued > 0) this.woken.emit(POLL.ERR);
    const control: ControlMessage[] = [];
    this.timestamping.report(entry, true, control);
    if (entry.stats && control.at(-1)?.type.startsWith('SO_TIMESTAMPING'))
      control.push({ type: 'SCM_TIMESTAMPING_OPT_STATS', stats: entry.stats });
    return { data: entry.data, from: this.describeError(entry, control), control, flags: MSG.ERRQUEUE };
  }

  queueError(entry: ErrorEntry): boolean {
    const queued = this.errorQueue.push(entry);
    if (queued) this.woken.emit(POLL.ERR);
    return queued;
  }

  protected errorReadiness(): number {
    if (!this.state.error && this.state.errorsQueued === 0) return 0;
    return this.state.selectErrorQueue ? POLL.ERR | POLL.PRI : POLL.ERR;
  }

  /** Starts a packet's journey. `payload` is what its frame will end with. */
  protected sendInfo(txFlags: number, key: number, truesize: number, payload: Buffer): SendInfo {
    const { sim } = this;
    const id = sim.nextPacketId();
    if (txFlags !== 0) this.#txStamps.sent(id, payload);
    if (sim.trace.active)
      sim.trace.emit({ packetId: id, stage: 'send', where: this.kernel.name, note: this.state.caller.name });
    return { id, sender: this, txFlags, key, truesize };
  }

  protected release(): void {
    this.#txStamps.closing();
    this.timestamping.release();
    this.errorQueue.clear();
  }

  #option(name: OptionName): BoundOption | undefined {
    this.checkOpen();
    if (!Object.hasOwn(SOCKET_OPTIONS, name))
      throw this.kernel.unsupported(this.state.caller, `socket option ${name}`, 'ENOPROTOOPT');
    return (
      this.option(name) ??
      bindOption(STATE_OPTIONS, name, this.state) ??
      bindOption(TIMESTAMPING_OPTIONS, name, this.timestamping) ??
      bindOption<BaseSocket>(IDENTITY_OPTIONS, name, this)
    );
  }

  #noSuchOption(name: OptionName, verb: 'set' | 'read'): SysError {
    const { level } = SOCKET_OPTIONS[name];
    // Linux answers a read at a level that the socket lacks differently from a write.
    const foreign =
      level !== SOL.SOCKET &&
      (this.family === 'unix' ||
        (verb === 'read' && this.family === 'inet' && level !== SOL.IP && level !== this.protocol));
    if (!foreign && name === 'SO_ATTACH_FILTER')
      return this.kernel.unsupported(
        this.state.caller,
        `${verb === 'set' ? 'setting' : 'reading'} a filter on this kind of socket`,
        'ENOPROTOOPT',
      );
    return new SysError(
      foreign ? 'EOPNOTSUPP' : 'ENOPROTOOPT',
      `${name} cannot be ${verb} on this kind of socket`,
    );
  }
}

function timestampingValue(value: OptionInput<'SO_TIMESTAMPING'>): OptionValue<'SO_TIMESTAMPING'> {
  const { flags, bindPhc } =
    typeof value === 'object' && 'flags' in value ? value : { flags: value, bindPhc: 0 };
  return { flags: flagBits(SOF, flags, 'SOF_TIMESTAMPING_'), bindPhc };
}

function summarise(control: readonly ControlMessage[]): Pick<Message, 'timestamps' | 'error'> {
  const timestamps: { software?: bigint; hardware?: bigint } = {};
  let error: Message['error'];
  for (const message of control) {
    if ('softwareNs' in message) {
      if (message.softwareNs !== undefined) timestamps.software = message.softwareNs;
      if (message.hardwareNs !== undefined) timestamps.hardware = message.hardwareNs;
    } else if ('error' in message) error = message.error;
    else if ('ns' in message) timestamps.software = message.ns;
  }
  return { timestamps, error };
}
