import { SOF_TIMESTAMPING as SOF } from '../../nic/timestamping-flags.js';
import { type Errno, SysError } from '../../sim/errno.js';
import { Frame } from '../../wire/frame.js';
import { type IpVersion, isLinkScoped } from '../../wire/ip-address.js';
import { type IpPacket, IPPROTO } from '../../wire/ip.js';
import { emitTcp, TCP_HEADER_LENGTH, type TcpSegment } from '../../wire/tcp.js';
import { type Caller, POLL, READABLE, WRITABLE } from '../file.js';
import { Endpoint, type Path, type Peer } from '../ip/endpoint.js';
import { describeInetError } from '../ip/inet-control.js';
import type { Kernel } from '../kernel.js';
import {
  EMPTY_TRUESIZE,
  type InPacket,
  type OutPacket,
  peerContext,
  truesizeOf,
  type TxStage,
} from '../link/packet.js';
import type { InetAddress, SocketAddress } from '../socket/address.js';
import { BaseSocket, type Received } from '../socket/base-socket.js';
import { type ControlMessage, type TcpStat, NO_DATA } from '../socket/control.js';
import type { ErrorEntry } from '../socket/error-queue.js';
import { bindOption, type BoundOption, type OptionName } from '../socket/options.js';
import { MSG, type ReceiveRequest, type SendRequest, type Socket } from '../socket/socket.js';
import { Backlog } from './backlog.js';
import { Connection, type ConnectionOwner } from './connection.js';
import type { Outstanding } from './sender.js';
import { connectionStats } from './stats.js';
import { TCP_OPTIONS, type TcpSettings } from './tcp-options.js';
import type { Mark } from './write-queue.js';

/** The middle and last figures of `tcp_wmem`, and the middle one of `tcp_rmem`. */
const SEND_BUFFER = { initial: 16_384, largest: 4_194_304 };
const RECEIVE_BUFFER = 131_072;

/** The system calls of a TCP socket. */
export class TcpSocket extends BaseSocket implements ConnectionOwner {
  readonly endpoint: Endpoint;
  nextOnPort: TcpSocket | undefined;
  readonly settings: TcpSettings = { noDelay: false, cork: false, maxSegment: 0, linger: [0, 0] };
  connection: Connection | undefined;
  /** The context of the labelled SA that the peer's SYN came through. */
  peerContext: string | undefined;
  #path: Path | undefined;
  #backlog: Backlog | undefined;
  #listener: TcpSocket | undefined;
  /** A `connect` has said EINPROGRESS, and no later one has given the outcome. */
  #connectPending = false;
  #readShut = false;
  #writeShut = false;

  constructor(kernel: Kernel, caller: Caller, version: IpVersion) {
    super(kernel, caller, version === 4 ? 'inet' : 'inet6', 'stream', IPPROTO.TCP);
    this.endpoint = new Endpoint(this.state, version);
    this.state.sendBuffer = SEND_BUFFER.initial;
    this.state.receiveBuffer = RECEIVE_BUFFER;
  }

  override get listening(): boolean {
    return this.#backlog !== undefined;
  }

  bind(address: SocketAddress): void {
    this.checkOpen();
    this.kernel.tcp.ports.bind(this, this.endpoint.parse(address));
  }

  override listen(backlog: number): void {
    this.checkOpen();
    if (this.connection) throw new SysError('EINVAL', 'the socket is already connected');
    const { ports } = this.kernel.tcp;
    ports.autobind(this);
    if (!this.#backlog) ports.checkFree(this, this.endpoint.port);
    (this.#backlog ??= new Backlog()).setLimit(backlog);
  }

  override accept(): Socket {
    this.checkOpen();
    if (!this.#backlog) throw new SysError('EINVAL', 'the socket is not listening');
    const child = this.#backlog.take();
    if (!child) throw new SysError('EAGAIN', 'no connection is waiting');
    return child;
  }

  /** Like a non-blocking `connect`, it throws EINPROGRESS: wait for `POLLOUT`, then read `SO_ERROR`. */
  connect(address: SocketAddress | undefined): void {
    this.checkOpen();
    if (!address) return this.#dissolve();
    if (this.connection?.connecting) throw new SysError('EALREADY', 'the socket is still connecting');
    if (this.#connectPending) return this.#reportConnect();
    if (this.connection || this.#backlog) throw new SysError('EISCONN', 'the socket is already connected');
    const peer = this.endpoint.parse(address);
    if (!['local', 'unicast'].includes(this.endpoint.path(peer).route.kind))
      throw new SysError('ENETUNREACH', 'TCP cannot connect to a group');
    this.endpoint.connect(peer, IPPROTO.TCP);
    this.kernel.tcp.ports.autobind(this);
    try {
      this.#open();
    } catch (error) {
      this.endpoint.disconnect();
      throw error;
    }
    this.#connectPending = true;
    throw new SysError('EINPROGRESS', 'the handshake has begun');
  }

  shutdown(how: 'read' | 'write' | 'both'): void {
    this.checkOpen();
    if (this.#backlog) return how === 'write' ? undefined : this.#dissolve();
    if (this.connection?.connecting) return this.connection.end('ECONNRESET');
    this.#readShut ||= how !== 'write';
    this.#writeShut ||= how !== 'read';
    const connection = this.#live();
    connection.readShut = this.#readShut;
    if (this.#writeShut) this.#locked(() => connection.finish());
    this.wake(~0);
  }

  getsockname(): InetAddress {
    this.checkOpen();
    return this.endpoint.localName();
  }

  getpeername(evenIfEnded = false): InetAddress {
    this.checkOpen();
    if (!evenIfEnded) this.#live();
    return this.endpoint.peerName();
  }

  queuedBytes(direction: 'in' | 'out'): number {
    this.checkOpen();
    if (this.#backlog) throw new SysError('EINVAL', 'a listening socket has no data');
    if (this.connection?.connecting) return 0;
    return (
      (direction === 'in' ? this.connection?.receiver.unreadBytes : this.connection?.sender.queuedBytes) ?? 0
    );
  }

  sendmsg({ data, flags = 0, control }: SendRequest): number {
    this.checkOpen();
    const { connection } = this;
    if (flags & MSG.OOB) throw this.kernel.unsupported(this.state.caller, 'MSG_OOB on TCP', 'EOPNOTSUPP');
    if (connection?.connecting) throw new SysError('EAGAIN', 'the socket is still connecting');
    const txFlags =
      connection?.phase === 'open' && !this.#writeShut ? this.timestamping.request(control, true).txFlags : 0;
    this.state.throwPendingError();
    if (connection?.phase !== 'open' || this.#writeShut)
      throw new SysError('EPIPE', 'the socket is not open for writing');
    const { sender } = connection;
    const length = Math.min(data.length, this.#sendRoom(connection));
    sender.writerWaits = length < data.length;
    if (length === 0 && data.length > 0) throw new SysError('EAGAIN', 'the send buffer is full');
    const seal = (flags & MSG.EOR) !== 0 && !sender.writerWaits;
    this.#locked(() =>
      sender.write(data.subarray(0, length), length > 0 ? txFlags : 0, (flags & MSG.MORE) !== 0, seal),
    );
    return length;
  }

  /** A listener's answer to a SYN. */
  spawn(ip: IpPacket, syn: TcpSegment, packet: InPacket): void {
    if (!this.#backlog || this.#backlog.full) return;
    const child = new TcpSocket(this.kernel, this.state.caller, this.endpoint.version);
    Object.assign(child.settings, this.settings);
    child.endpoint.inherit(this.endpoint, ip.destination, {
      address: ip.source,
      port: syn.sourcePort,
      scopeId: isLinkScoped(ip.source) ? packet.device.index : 0,
    });
    child.timestamping.inherit(this.timestamping);
    child.#listener = this;
    child.peerContext = peerContext(packet);
    this.#backlog.opening(child);
    this.kernel.tcp.ports.hold(child, this.endpoint.port);
    try {
      child.#open(syn);
    } catch (error) {
      // No route back.
      if (!(error instanceof SysError)) throw error;
      this.#backlog.failed(child);
    }
  }

  output(segment: Omit<TcpSegment, 'sourcePort' | 'destinationPort'>, mark: Mark | undefined): number {
    const { endpoint } = this;
    const path = this.#path as Path;
    const payload = emitTcp(path.route, {
      ...segment,
      sourcePort: endpoint.port,
      destinationPort: endpoint.peer?.port ?? 0,
    });
    const info = this.sendInfo(
      mark?.txFlags ?? 0,
      mark?.key ?? 0,
      EMPTY_TRUESIZE + segment.data.length,
      payload,
    );
    this.#locked(() =>
      this.kernel.ip.send(endpoint.packet(path, IPPROTO.TCP, payload, true), path.route, info),
    );
    return info.id;
  }

  markAcknowledged({ mark, data, packetId: id, sentAtNs }: Outstanding): void {
    if (!mark || !(mark.txFlags & SOF.TX_ACK) || !this.#path) return;
    // What Linux loops back here is the buffer in its retransmit queue, which has no headers.
    const info = { id, sender: this, ...mark, truesize: EMPTY_TRUESIZE + data.length, sentAtNs };
    this.softwareStamp({ frame: new Frame(id, data), info }, 'ACK', this.#path.route.device, false);
  }

  established(): void {
    if (this.connection) this.#sendRoom(this.connection);
    if (this.#listener) this.#listener.#backlog?.established(this);
    this.#listener?.wake(READABLE);
    this.wake(WRITABLE);
  }

  wake(events: number): void {
    this.woken.emit(events & ~POLL.NVAL);
  }

  ended(errno: Errno | undefined): void {
    this.kernel.tcp.forget(this);
    if (this.closed) this.kernel.tcp.ports.release(this);
    this.state.error ??= errno;
    this.#readShut = this.#writeShut = true;
    if (this.#listener) this.#listener.#backlog?.failed(this);
    this.wake(~0);
  }

  override streamKey(flags: number): number {
    const { connection } = this;
    if (!connection || connection.phase === 'ended' || connection.phase === 'time-wait')
      throw new SysError('EINVAL', 'OPT_ID on TCP needs a connection');
    return flags & SOF.OPT_ID_TCP ? connection.sender.written : connection.sender.unacknowledged;
  }

  /** TCP's memory is counted by what is unacknowledged, not by what the NIC holds. */
  override chargeSend(): void {}

  override reportedId(key: number): number {
    return (key - this.timestamping.key) >>> 0;
  }

  override stampStats({ info }: OutPacket, stage: TxStage): TcpStat[] | undefined {
    return (
      this.connection &&
      connectionStats(this.connection, info.sentAtNs ?? this.kernel.clock.read('MONOTONIC'), stage === 'ACK')
    );
  }

  protected receive({ flags = 0, maxLength = Infinity }: ReceiveRequest): Received {
    const { connection } = this;
    const control: ControlMessage[] = [];
    if (!connection) throw new SysError('ENOTCONN', 'the socket is not connected');
    if (flags & MSG.OOB) throw new SysError('EINVAL', 'there is no urgent data');
    if (connection.receiver.unreadBytes === 0) {
      if (!connection.receiver.finished) this.state.throwPendingError();
      if (connection.receiver.finished || this.#readShut) return { data: NO_DATA, from: undefined, control };
      throw new SysError('EAGAIN', 'nothing has been received');
    }
    const { data, packet } = connection.receiver.read(maxLength, (flags & MSG.PEEK) !== 0);
    if (packet) this.timestamping.reportStream(packet, control);
    connection.afterRead();
    // On TCP, MSG_TRUNC throws the bytes away.
    return {
      data: flags & MSG.TRUNC ? NO_DATA : data,
      length: data.length,
      from: undefined,
      control,
      packet,
    };
  }

  protected describeError(entry: ErrorEntry, control: ControlMessage[]): InetAddress | undefined {
    return describeInetError(this.endpoint, entry, this.timestamping.flags, control);
  }

  protected option(name: OptionName): BoundOption | undefined {
    const own = bindOption(TCP_OPTIONS, name, this);
    if (!own) return this.endpoint.option(name);
    const { get, set } = own;
    return { get, set: set && ((value) => this.#locked(() => set(value))) };
  }

  protected readiness(): number {
    const { connection } = this;
    if (this.#backlog) return this.#backlog.hasReady ? READABLE : 0;
    let events = this.errorReadiness() & POLL.ERR;
    if (connection?.connecting) return events;
    const readShut = this.#readShut || connection?.receiver.finished;
    if (!connection || (readShut && this.#writeShut)) events |= POLL.HUP;
    if (readShut) events |= READABLE | POLL.RDHUP;
    if (connection?.receiver.unreadBytes) events |= READABLE;
    const writable =
      !connection || this.#writeShut || this.#sendRoom(connection) >= connection.sender.queuedBytes / 2;
    return writable ? events | WRITABLE : events;
  }

  protected override release(): void {
    super.release();
    this.endpoint.release();
    this.#backlog?.abortAll();
    this.#backlog = undefined;
    const { connection } = this;
    const [lingers, seconds] = this.settings.linger;
    // The port stays taken for as long as the connection lasts.
    if (connection && connection.phase !== 'ended')
      this.#locked(() => connection.close(lingers === 1 && seconds === 0));
    else this.kernel.tcp.ports.release(this);
  }

  #open(syn?: TcpSegment): void {
    const { tcp, ip, clock } = this.kernel;
    const { endpoint, settings } = this;
    const peer = endpoint.peer as Peer;
    const { route } = (this.#path = endpoint.path(peer));
    const limit = settings.maxSegment ? settings.maxSegment + TCP_HEADER_LENGTH : Infinity;
    tcp.register(this);
    this.connection = new Connection(
      this,
      clock,
      tcp.initialSequence(),
      Math.min(ip.payloadMtu(route, endpoint.flow(route, IPPROTO.TCP, peer), this.securityContext), limit),
    );
    this.#readShut = this.#writeShut = false;
    this.connection.open(syn);
  }

  #reportConnect(): void {
    this.#connectPending = false;
    if (this.connection?.phase !== 'ended') return;
    const errno = this.state.takeError() ?? 'ECONNABORTED';
    this.#dissolve();
    throw new SysError(errno, 'the connection failed');
  }

  #dissolve(): void {
    this.#backlog?.abortAll();
    this.#locked(() => this.connection?.close(true));
    this.connection?.end(undefined);
    this.connection = this.#backlog = undefined;
    this.#connectPending = this.#readShut = this.#writeShut = false;
    this.endpoint.disconnect();
    this.wake(~0);
  }

  #live(): Connection {
    if (this.connection?.phase !== 'open') throw new SysError('ENOTCONN', 'the socket is not connected');
    return this.connection;
  }

  /** Unless the program has sized it, the send buffer grows to hold two congestion windows. */
  #sendRoom({ sender }: Connection): number {
    const { state } = this;
    const wanted = Math.min(2 * sender.congestion.window * truesizeOf(sender.mss), SEND_BUFFER.largest);
    if (!state.sendBufferChosen) state.sendBuffer = Math.max(state.sendBuffer, wanted);
    return Math.max(state.sendBuffer - sender.queuedBytes, 0);
  }

  /** Over `lo` an answer comes at once; it must wait until the connection is ready for it. */
  #locked<T>(action: () => T): T {
    return this.kernel.links.holdingDeliveries(action);
  }
}
