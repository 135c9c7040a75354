import { SysError } from '../../sim/errno.js';
import { type Caller, POLL, WRITABLE } from '../file.js';
import type { Kernel } from '../kernel.js';
import { truesizeOf } from '../link/packet.js';
import type { SocketAddress, UnixAddress } from '../socket/address.js';
import type { Received } from '../socket/base-socket.js';
import type { ControlMessage } from '../socket/control.js';
import { type Datagram, DatagramSocket } from '../socket/datagram-socket.js';
import { MSG, type ReceiveRequest, type SendRequest } from '../socket/socket.js';

/** `net.unix.max_dgram_qlen`, as systemd sets it. */
const QUEUE_LIMIT = 512;
const SEND_OVERHEAD = 32;

interface UnixDatagram extends Datagram {
  readonly softwareNs: bigint | undefined;
}

function pathOf(address: SocketAddress): string {
  if (!('path' in address)) throw new SysError('EINVAL', 'a Unix socket needs a path');
  return address.path;
}

/** A Unix datagram socket. It reaches only sockets of its own host. */
export class UnixSocket extends DatagramSocket<UnixDatagram> {
  #path = '';
  #peer: UnixSocket | undefined;
  /** Senders that found the queue full. */
  readonly #blocked = new Set<UnixSocket>();
  #blockedBy: UnixSocket | undefined;

  constructor(kernel: Kernel, caller: Caller) {
    super(kernel, caller, 'unix', 'dgram', 0);
  }

  bind(address: SocketAddress): void {
    this.checkOpen();
    if (this.#path !== '') throw new SysError('EINVAL', 'the socket is already bound');
    this.#path = this.kernel.unixNames.claim(pathOf(address), this);
  }

  connect(address: SocketAddress | undefined): void {
    this.checkOpen();
    this.#peer = address && this.#reach(this.kernel.unixNames.find(pathOf(address)));
  }

  shutdown(how: 'read' | 'write' | 'both'): void {
    this.shut(how);
  }

  getsockname(): UnixAddress {
    this.checkOpen();
    return { path: this.#path };
  }

  getpeername(): UnixAddress {
    this.checkOpen();
    if (!this.#peer) throw new SysError('ENOTCONN', 'the socket is not connected');
    return { path: this.#peer.#path };
  }

  sendmsg({ data, to, flags = 0 }: SendRequest): number {
    this.checkOpen();
    if (flags & MSG.OOB) throw new SysError('EOPNOTSUPP', 'a datagram socket has no out-of-band data');
    if (data.length > this.state.sendBuffer - SEND_OVERHEAD)
      throw new SysError('EMSGSIZE', `${data.length} bytes do not fit in the send buffer`);
    this.checkCanSend();
    const receiver = to ? this.kernel.unixNames.find(pathOf(to)) : this.#peer;
    if (!receiver)
      throw new SysError('ENOTCONN', 'the socket is not connected, and the send names no address');
    if (receiver.closed) {
      this.#peer = undefined;
      throw new SysError('ECONNREFUSED', 'the peer has closed');
    }
    if (this.#reach(receiver).readShut) throw new SysError('EPIPE', 'the peer is shut down for reading');
    if (receiver.queueLength > QUEUE_LIMIT) {
      receiver.#blocked.add(this);
      this.#blockedBy = receiver;
      throw new SysError('EAGAIN', "the peer's queue is full");
    }
    const softwareNs = receiver.timestamping.simple === 'off' ? undefined : this.kernel.clock.read();
    const from = this.#path === '' ? undefined : { path: this.#path };
    receiver.enqueue({
      data: Buffer.from(data),
      from,
      truesize: truesizeOf(data.length),
      packet: undefined,
      softwareNs,
    });
    return data.length;
  }

  /** The queue is bounded by its length, not by `SO_RCVBUF`. */
  protected override hasRoomFor(): boolean {
    return true;
  }

  protected override receive(request: ReceiveRequest): Received {
    const received = super.receive(request);
    if (this.queueLength <= QUEUE_LIMIT) this.#unblock();
    return received;
  }

  /** A Unix socket has no error queue, and ignores the flag. */
  protected override receiveError(request: ReceiveRequest): Received {
    return this.receive(request);
  }

  protected describe({ softwareNs }: UnixDatagram, control: ControlMessage[]): void {
    if (this.timestamping.simple !== 'off')
      this.timestamping.report({ softwareNs, hardwareNs: undefined }, false, control);
  }

  protected describeError(): undefined {
    return undefined;
  }

  protected option(): undefined {
    return undefined;
  }

  protected override readiness(): number {
    return this.#blockedBy ? super.readiness() & ~(WRITABLE | POLL.WRBAND) : super.readiness();
  }

  protected override release(): void {
    super.release();
    this.kernel.unixNames.closed(this.#path);
    this.#unblock();
  }

  #reach(receiver: UnixSocket): UnixSocket {
    if (receiver.#peer && receiver.#peer !== this)
      throw new SysError('EPERM', 'the peer is connected to another socket');
    return receiver;
  }

  #unblock(): void {
    for (const sender of this.#blocked) {
      sender.#blockedBy = undefined;
      sender.woken.emit(WRITABLE);
    }
    this.#blocked.clear();
  }
}
