import { SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import { addBytes, finishChecksum } from '../../wire/checksum.js';
import { ETH_HLEN } from '../../wire/ethernet.js';
import { ipBytes, type IpVersion, isAnyIp, isMulticastIp } from '../../wire/ip-address.js';
import {
  emitIp,
  IP_HEADER_LENGTH,
  ipLength,
  type IpPacket,
  IPPROTO,
  parseIpPacket,
  transportChecksum,
} from '../../wire/ip.js';
import type { Caller } from '../file.js';
import type { Path } from '../ip/endpoint.js';
import type { IcmpError } from '../ip/icmp.js';
import { InetDatagramSocket } from '../ip/inet-datagram-socket.js';
import { ipTruesize } from '../ip/ip-stack.js';
import type { Kernel } from '../kernel.js';
import type { InPacket } from '../link/packet.js';
import type { InetAddress, SocketAddress } from '../socket/address.js';
import {
  bindOption,
  type BoundOption,
  type OptionHandlers,
  type OptionName,
  SOCKET_OPTIONS,
  SOL,
  switchOption,
} from '../socket/options.js';
import { MSG, type SendRequest } from '../socket/socket.js';

const RAW_OPTIONS: OptionHandlers<RawSocket> = { IP_HDRINCL: switchOption('headerIncluded') };

/** A raw IPv4 or IPv6 socket. IPv4 shows the IP header of what it receives; IPv6 does not. */
export class RawSocket extends InetDatagramSocket {
  headerIncluded: boolean;
  readonly #stopHearingErrors: Cancel;

  constructor(kernel: Kernel, caller: Caller, version: IpVersion, protocol: number) {
    super(kernel, caller, version, 'raw', protocol);
    this.headerIncluded = protocol === IPPROTO.RAW;
    this.endpoint.v6only = version === 6;
    kernel.ip.rawReceivers.add(this.#deliver);
    this.#stopHearingErrors = kernel.ip.errors.on((error) => this.#fail(error));
  }

  bind(address: SocketAddress): void {
    this.checkOpen();
    const local = this.endpoint.parse(address);
    this.state.device = this.endpoint.checkLocal(local);
    this.endpoint.address = local.address;
    this.endpoint.addressChosen = !isAnyIp(local.address);
  }

  connect(address: SocketAddress | undefined): void {
    this.checkOpen();
    if (address) this.endpoint.connect({ ...this.endpoint.parse(address), port: 0 }, this.protocol);
    else this.endpoint.disconnect();
  }

  /** Linux shows the protocol where a port would be. */
  override getsockname(): InetAddress {
    return { ...super.getsockname(), port: this.protocol };
  }

  sendmsg({ data, to, flags = 0, control }: SendRequest): number {
    this.checkOpen();
    if (flags & MSG.OOB) throw new SysError('EOPNOTSUPP', 'a raw socket has no out-of-band data');
    if (flags & MSG.MORE && !this.headerIncluded)
      throw this.kernel.unsupported(this.state.caller, 'MSG_MORE on a raw socket', 'EOPNOTSUPP');
    const peer = this.destination(to);
    const request = this.timestamping.request(control);
    const path = this.endpoint.path(peer, control);
    const bytes = Buffer.from(data);
    if (!this.headerIncluded) this.checkSize(path, peer, bytes.length);
    const ip = this.headerIncluded
      ? this.#withOwnHeader(bytes, path)
      : this.packetOf(path, this.protocol, this.#withChecksum(bytes, path));
    // Linux allocates a packet that has no header of its own without the usual checks.
    if (this.headerIncluded) this.checkCanSend();
    else if (this.state.sendMemory >= 2 * this.state.sendBuffer)
      throw new SysError('ENOBUFS', 'the send buffer is full');
    const key = this.timestamping.takeKey(
      this.headerIncluded ? request : this.timestamping.corked(request),
      this.headerIncluded,
    );
    this.transmit(ip, path, request.txFlags, key, ipTruesize(ip.version, ip.payload.length));
    return data.length;
  }

  protected override option(name: OptionName): BoundOption | undefined {
    if (this.endpoint.version === 6 && SOCKET_OPTIONS[name].level === SOL.IP) return undefined;
    return bindOption<RawSocket>(RAW_OPTIONS, name, this) ?? super.option(name);
  }

  protected override release(): void {
    super.release();
    this.kernel.ip.rawReceivers.delete(this.#deliver);
    this.#stopHearingErrors();
  }

  #withChecksum(bytes: Buffer, { route }: Path): Buffer {
    if (this.endpoint.version === 4 || this.protocol !== IPPROTO.ICMPV6) return bytes;
    if (bytes.length < 4) throw new SysError('EINVAL', 'an ICMPv6 message has at least 4 bytes');
    bytes.writeUInt16BE(0, 2);
    bytes.writeUInt16BE(transportChecksum(route, this.protocol, bytes), 2);
    return bytes;
  }

  /** Fills in what Linux fills in: an IPv4 header's length, checksum, and a missing source. */
  #withOwnHeader(bytes: Buffer, { route }: Path): IpPacket {
    const { version } = this.endpoint;
    if (bytes.length > route.device.mtu)
      throw new SysError(
        'EMSGSIZE',
        `a packet of ${bytes.length} bytes is too long for ${route.device.name}`,
      );
    if (version === 4 && bytes.length >= IP_HEADER_LENGTH[4]) {
      if (bytes.readUInt32BE(12) === 0) bytes.set(ipBytes(route.source), 12);
      bytes.writeUInt16BE(Math.min(bytes.length, 0xffff), 2);
      bytes.writeUInt16BE(0, 10);
      bytes.writeUInt16BE(finishChecksum(addBytes(0, bytes, 0, IP_HEADER_LENGTH[4])), 10);
      if ((bytes.readUInt8(0) & 0xf) * 4 > IP_HEADER_LENGTH[4])
        throw this.kernel.unsupported(this.state.caller, 'sending IP options', 'EINVAL');
    }
    const ip = parseIpPacket(bytes);
    if (ip?.version !== version)
      throw new SysError('EINVAL', `the data does not start with an IPv${version} header`);
    return ip;
  }

  readonly #deliver = (ip: IpPacket, packet: InPacket): boolean => {
    const { endpoint } = this;
    if (
      ip.version !== endpoint.version ||
      ip.protocol !== this.protocol ||
      endpoint.score(ip.destination, ip.source, 0, packet.device) < 0
    )
      return false;
    if (isMulticastIp(ip.destination) && !endpoint.optionsOf(ip.version).takes(ip.destination, packet.device))
      return false;
    const hadRoom = this.state.receiveMemory < this.state.receiveBuffer;
    const whole = ip.version === 6 ? ip.payload : asReceived(ip, packet);
    const data = this.filtered(whole, 0, packet);
    if (data) this.take(data, ip, 0, packet);
    return hadRoom;
  };

  #fail(error: IcmpError): void {
    const { quoted, packet, message } = error;
    if (quoted.version !== this.endpoint.version || quoted.protocol !== this.protocol) return;
    if (this.endpoint.score(quoted.source, quoted.destination, 0, packet.device) >= 0)
      this.receiveIcmpError(error, this.headerIncluded ? message.body : quoted.payload, 0);
  }
}

/** The packet's own bytes, with any options; or, if it was reassembled or decrypted, a header made for it. */
function asReceived(ip: IpPacket, { frame }: InPacket): Buffer {
  const onWire = parseIpPacket(frame.bytes, ETH_HLEN);
  if (!onWire || onWire.protocol !== ip.protocol || ipLength(onWire) !== ipLength(ip)) return emitIp(ip);
  return frame.bytes.subarray(ETH_HLEN, ETH_HLEN + frame.bytes.readUInt16BE(ETH_HLEN + 2));
}
