import { SysError } from '../../sim/errno.js';
import type { IpVersion } from '../../wire/ip-address.js';
import { type IpPacket, IPPROTO } from '../../wire/ip.js';
import { emitUdp, UDP_HEADER_LENGTH, type UdpDatagram } from '../../wire/udp.js';
import type { Caller } from '../file.js';
import type { Path, Peer } from '../ip/endpoint.js';
import { type InetDatagram, InetDatagramSocket } from '../ip/inet-datagram-socket.js';
import { ipTruesize } from '../ip/ip-stack.js';
import type { Kernel } from '../kernel.js';
import type { InPacket } from '../link/packet.js';
import type { SocketAddress } from '../socket/address.js';
import { bindOption, type BoundOption, type OptionHandlers, type OptionName } from '../socket/options.js';
import { MSG, type SendRequest } from '../socket/socket.js';

/** A datagram being built by `MSG_MORE` or `UDP_CORK`. Its first send fixes all but its data. */
interface Corked {
  readonly to: Peer;
  readonly path: Path;
  readonly txFlags: number;
  readonly key: number;
  readonly parts: Buffer[];
  length: number;
}

const UDP_OPTIONS: OptionHandlers<UdpSocket> = {
  UDP_CORK: { get: (socket) => Number(socket.corks), set: (socket, value) => socket.setCork(value !== 0) },
};

export class UdpSocket extends InetDatagramSocket {
  nextOnPort: UdpSocket | undefined;
  corks = false;
  #corked: Corked | undefined;
  /** Datagrams left in the batch being read, and the memory of those read from it. */
  #batchLeft = 0;
  #batchBytes = 0;

  constructor(kernel: Kernel, caller: Caller, version: IpVersion) {
    super(kernel, caller, version, 'dgram', IPPROTO.UDP);
  }

  bind(address: SocketAddress): void {
    this.checkOpen();
    this.kernel.udp.bind(this, this.endpoint.parse(address));
  }

  connect(address: SocketAddress | undefined): void {
    this.checkOpen();
    const { endpoint } = this;
    const { udp } = this.kernel;
    if (address) {
      const peer = endpoint.parse(address);
      udp.autobind(this);
      endpoint.connect(peer, IPPROTO.UDP);
      return;
    }
    endpoint.disconnect();
    this.state.device = undefined;
    if (endpoint.portChosen) return;
    udp.release(this);
    endpoint.port = 0;
  }

  sendmsg({ data, to, flags = 0, control }: SendRequest): number {
    this.checkOpen();
    // `autobind` asks the same, but only after three reads of memory.
    if (this.endpoint.port === 0) this.kernel.udp.autobind(this);
    if (data.length > 0xffff)
      throw new SysError('EMSGSIZE', `${data.length} bytes do not fit in a UDP datagram`);
    if (flags & MSG.OOB) throw new SysError('EOPNOTSUPP', 'UDP has no out-of-band data');
    const more = this.corks || (flags & MSG.MORE) !== 0;
    if (this.#corked) return this.#append(this.#corked, data, more);

    const peer = this.destination(to);
    if (to && peer.port === 0) throw new SysError('EINVAL', 'port 0 cannot be sent to');
    const asked = this.timestamping.request(control);
    const path = this.endpoint.path(peer, control);
    this.endpoint.checkPolicy(path.route, IPPROTO.UDP, peer);
    const request = more ? this.timestamping.corked(asked) : asked;
    this.checkSize(path, peer, UDP_HEADER_LENGTH + data.length);
    this.checkCanSend();
    const key = this.timestamping.takeKey(request);
    if (more)
      this.#corked = {
        to: peer,
        path,
        txFlags: request.txFlags,
        key,
        parts: [Buffer.from(data)],
        length: data.length,
      };
    else this.#send(peer, path, request.txFlags, key, data);
    return data.length;
  }

  setCork(corks: boolean): void {
    this.corks = corks;
    if (!corks) this.#uncork();
  }

  deliver(ip: IpPacket, { sourcePort, data }: UdpDatagram, packet: InPacket): void {
    // A filter sees the UDP header too, and cannot cut into it.
    const keep = this.keeps(ip.payload, 0, packet);
    if (keep === 0) return void this.state.drops++;
    if (keep < ip.payload.length) data = data.subarray(0, Math.max(keep - UDP_HEADER_LENGTH, 0));
    this.take(data, ip, sourcePort, packet);
  }

  /** An empty queue always takes one datagram. */
  protected override hasRoomFor({ truesize }: InetDatagram): boolean {
    const { receiveMemory, receiveBuffer } = this.state;
    return receiveMemory === 0 || receiveMemory + truesize <= receiveBuffer;
  }

  /** Linux frees memory at the end of a batch, or once a quarter of the buffer is owed. */
  protected override wasRead(item: InetDatagram | undefined): void {
    this.#batchLeft ||= this.queueLength + (item ? 1 : 0);
    if (!item) return;
    this.#batchBytes += item.truesize;
    if (--this.#batchLeft > 0 && this.#batchBytes < this.state.receiveBuffer >> 2) return;
    this.state.receiveMemory -= this.#batchBytes;
    this.#batchBytes = 0;
    this.#batchLeft = this.queueLength;
  }

  protected override option(name: OptionName): BoundOption | undefined {
    return bindOption<UdpSocket>(UDP_OPTIONS, name, this) ?? super.option(name);
  }

  protected override release(): void {
    super.release();
    this.kernel.udp.release(this);
  }

  #append(corked: Corked, data: Uint8Array, more: boolean): number {
    // A failure throws away the whole datagram.
    this.#corked = undefined;
    this.checkSize(corked.path, corked.to, UDP_HEADER_LENGTH + corked.length + data.length);
    corked.parts.push(Buffer.from(data));
    corked.length += data.length;
    this.#corked = corked;
    if (!more) this.#uncork();
    return data.length;
  }

  #uncork(): void {
    const corked = this.#corked;
    this.#corked = undefined;
    if (corked)
      this.#send(
        corked.to,
        corked.path,
        corked.txFlags,
        corked.key,
        Buffer.concat(corked.parts),
        corked.length - (corked.parts[0]?.length ?? 0),
      );
  }

  #send(to: Peer, path: Path, txFlags: number, key: number, data: Uint8Array, appended = 0): void {
    const payload = emitUdp(path.route, this.endpoint.port, to.port, data);
    const ip = this.packetOf(path, IPPROTO.UDP, payload);
    // Only the first send sizes the buffer; the rest is added in pages.
    this.transmit(
      ip,
      path,
      txFlags,
      key,
      ipTruesize(ip.version, payload.length - appended, UDP_HEADER_LENGTH) + appended,
    );
  }
}
