import { SysError } from '../sim/errno.js';
import { IPPROTO } from '../wire/ip.js';
import { type Caller, requirePrivilege } from './file.js';
import type { Kernel } from './kernel.js';
import { PacketSocket } from './packet/packet-socket.js';
import { RawSocket } from './raw/raw-socket.js';
import type { Socket, SocketFamily, SocketType } from './socket/socket.js';
import { TcpSocket } from './tcp/tcp-socket.js';
import { UdpSocket } from './udp/udp-socket.js';
import { UnixSocket } from './unix/unix-socket.js';

/** The `socket` call. A packet socket's protocol is an EtherType in host order. */
export function openSocket(
  kernel: Kernel,
  caller: Caller,
  family: SocketFamily,
  type: SocketType,
  protocol: number,
): Socket {
  if (family === 'inet' || family === 'inet6')
    return openInet(kernel, caller, family === 'inet' ? 4 : 6, type, protocol);
  if (family === 'packet') {
    requirePrivilege(caller, 'a packet socket');
    if (type !== 'raw' && type !== 'dgram')
      throw new SysError('ESOCKTNOSUPPORT', 'a packet socket is raw or dgram');
    return new PacketSocket(kernel, caller, type, protocol);
  }
  if (family === 'unix' && type === 'dgram') return new UnixSocket(kernel, caller);
  throw kernel.unsupported(
    caller,
    `socket(${family}, ${type})`,
    family === 'unix' ? 'ESOCKTNOSUPPORT' : 'EAFNOSUPPORT',
  );
}

function openInet(
  kernel: Kernel,
  caller: Caller,
  version: 4 | 6,
  type: SocketType,
  protocol: number,
): Socket {
  if (type === 'dgram' && (protocol === 0 || protocol === IPPROTO.UDP))
    return new UdpSocket(kernel, caller, version);
  if (type === 'stream' && (protocol === 0 || protocol === IPPROTO.TCP))
    return new TcpSocket(kernel, caller, version);
  if (type === 'raw' && protocol > 0 && protocol <= IPPROTO.RAW) {
    requirePrivilege(caller, 'a raw socket');
    return new RawSocket(kernel, caller, version, protocol);
  }
  // Linux's default `ping_group_range` lets nobody open an ICMP datagram socket.
  if (type === 'dgram' && protocol === (version === 4 ? IPPROTO.ICMP : IPPROTO.ICMPV6))
    throw new SysError('EACCES', 'ping sockets are turned off');
  if (protocol === 0 || protocol === IPPROTO.UDP || protocol === IPPROTO.TCP)
    throw new SysError('EPROTONOSUPPORT', `a ${type} socket cannot use protocol ${protocol}`);
  throw kernel.unsupported(caller, `IP protocol ${protocol} on a ${type} socket`, 'EPROTONOSUPPORT');
}
