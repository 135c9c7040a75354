import { SysError } from '../../sim/errno.js';
import { type IpVersion, ipVersion } from '../../wire/ip-address.js';
import { IP_HEADER_LENGTH, type IpPacket } from '../../wire/ip.js';
import { type Caller, POLL } from '../file.js';
import type { Kernel } from '../kernel.js';
import { EMPTY_TRUESIZE, type InPacket, peerContext } from '../link/packet.js';
import type { InetAddress, SocketAddress } from '../socket/address.js';
import { type ControlMessage, NO_DATA } from '../socket/control.js';
import { type Datagram, DatagramSocket } from '../socket/datagram-socket.js';
import type { ErrorEntry } from '../socket/error-queue.js';
import type { BoundOption, OptionName } from '../socket/options.js';
import type { SocketType } from '../socket/socket.js';
import { Endpoint, type Path, type Peer } from './endpoint.js';
import type { IcmpError } from './icmp.js';
import { arrival, describeHeader, describeInetError, NO_ARRIVAL } from './inet-control.js';
import { PMTUDISC } from './inet-options.js';

export interface InetDatagram extends Datagram {
  readonly ip: IpPacket;
  readonly packet: InPacket;
  /** IPv4 notes a packet's interface only if `PKTINFO` was already on when it arrived. */
  readonly prepared: boolean;
}

/** What UDP and raw sockets share. */
export abstract class InetDatagramSocket extends DatagramSocket<InetDatagram> {
  readonly endpoint: Endpoint;

  constructor(kernel: Kernel, caller: Caller, version: IpVersion, type: SocketType, protocol: number) {
    super(kernel, caller, version === 4 ? 'inet' : 'inet6', type, protocol);
    this.endpoint = new Endpoint(this.state, version);
  }

  getsockname(): InetAddress {
    this.checkOpen();
    return this.endpoint.localName();
  }

  getpeername(): InetAddress {
    this.checkOpen();
    return this.endpoint.peerName();
  }

  shutdown(how: 'read' | 'write' | 'both'): void {
    // Linux reports the error, yet shuts the socket all the same.
    this.shut(how);
    this.endpoint.peerName();
  }

  /** `data` is the part of the failed packet that the program wrote, and `port` is where it was going. */
  receiveIcmpError(
    { errno, hard, message, quoted, ip, packet }: IcmpError,
    data: Buffer,
    port: number,
  ): void {
    const { endpoint } = this;
    if (endpoint.optionsOf(ip.version).receiveErrors) {
      this.queueError({
        error: {
          errno,
          origin: ip.version === 4 ? 'ICMP' : 'ICMP6',
          type: message.type,
          code: message.code,
          info: message.info,
          id: 0,
        },
        data,
        ip,
        destination: endpoint.show(quoted.destination, port, packet.device),
        truesize: packet.truesize,
        device: packet.device,
        softwareNs: packet.softwareNs,
        hardwareNs: packet.hardwareNs,
      });
    } else if (!hard || !endpoint.peer) return;
    this.state.error = errno;
    this.woken.emit(POLL.ERR);
  }

  protected take(data: Buffer, ip: IpPacket, sourcePort: number, packet: InPacket): void {
    const { endpoint } = this;
    const from = endpoint.show(ip.source, sourcePort, packet.device);
    const prepared =
      ip.version === 6 ||
      endpoint.ipv4.receivePktinfo ||
      (endpoint.version === 6 && endpoint.ipv6.receivePktinfo);
    if (this.mayReceive(packet))
      this.enqueue({ data, from, truesize: packet.truesize, packet, ip, prepared });
  }

  protected destination(to: SocketAddress | undefined): Peer {
    const peer = to ? this.endpoint.parse(to) : this.endpoint.peer;
    if (!peer)
      throw new SysError('EDESTADDRREQ', 'the socket is not connected, and the send names no address');
    return peer;
  }

  /** Refuses a payload that IP cannot carry, or may not fragment. */
  protected checkSize({ route }: Path, to: Peer, payloadLength: number): void {
    const version = ipVersion(route.destination);
    const options = this.endpoint.optionsOf(version);
    const length = IP_HEADER_LENGTH[version] + payloadLength;
    const mtu = Math.min(route.device.mtu, version === 4 ? 0xffff : Infinity);
    const whole = options.mtuDiscovery === PMTUDISC.DO || options.mtuDiscovery === PMTUDISC.PROBE;
    if ((version === 4 ? length : payloadLength) <= 0xffff && !(whole && length > mtu)) return;
    if (options.receiveErrors) {
      this.queueError({
        error: { errno: 'EMSGSIZE', origin: 'LOCAL', type: 0, code: 0, info: mtu, id: 0 },
        data: NO_DATA,
        destination: this.endpoint.show(
          to.address,
          version === 4 ? (this.endpoint.peer?.port ?? 0) : to.port,
          route.device,
        ),
        truesize: EMPTY_TRUESIZE,
        device: undefined,
        softwareNs: undefined,
        hardwareNs: undefined,
      });
    }
    throw new SysError('EMSGSIZE', `a packet of ${length} bytes is too long for ${route.device.name}`);
  }

  protected packetOf(path: Path, protocol: number, payload: Buffer): IpPacket {
    const version = ipVersion(path.route.destination);
    const { mtuDiscovery } = this.endpoint.optionsOf(version);
    return this.endpoint.packet(
      path,
      protocol,
      payload,
      version === 4 && mtuDiscovery >= PMTUDISC.WANT && mtuDiscovery <= PMTUDISC.PROBE,
    );
  }

  protected transmit(ip: IpPacket, { route }: Path, txFlags: number, key: number, truesize: number): void {
    const options = this.endpoint.optionsOf(ip.version);
    const errno = this.kernel.ip.send(
      ip,
      route,
      this.sendInfo(txFlags, key, truesize, ip.payload),
      options.multicastLoop,
    );
    if (errno === 'ENOBUFS' && options.receiveErrors)
      throw new SysError(errno, `the transmit queue of ${route.device.name} is full`);
    if (errno && errno !== 'ENOBUFS') throw new SysError(errno, 'IPsec refused the packet');
  }

  protected describe({ ip, packet, prepared }: InetDatagram, control: ControlMessage[]): void {
    describeHeader(
      this.endpoint,
      ip,
      prepared ? arrival(this.endpoint, ip, packet.device) : NO_ARRIVAL,
      control,
    );
    const context = peerContext(packet);
    if (context !== undefined && ip.version === 4 && this.endpoint.ipv4.passSecurity)
      control.push({ type: 'SCM_SECURITY', context });
  }

  protected describeError(entry: ErrorEntry, control: ControlMessage[]): InetAddress | undefined {
    return describeInetError(this.endpoint, entry, this.timestamping.flags, control);
  }

  protected option(name: OptionName): BoundOption | undefined {
    const option = this.endpoint.option(name) ?? this.filterOption(name);
    if (!option || (name !== 'IP_RECVERR' && name !== 'IPV6_RECVERR')) return option;
    return {
      get: option.get,
      set: (value) => {
        option.set?.(value);
        if (value === 0) this.errorQueue.clearErrors();
      },
    };
  }

  protected override release(): void {
    super.release();
    this.endpoint.release();
  }
}
