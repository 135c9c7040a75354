import { SysError } from '../sim/errno.js';
import { IPPROTO } from '../wire/ip.js';
import type { Caller } from './file.js';
import type { Kernel } from './kernel.js';
import type { Socket, SocketFamily, SocketType } from './socket/socket.js';
import { UdpSocket } from './udp/udp-socket.js';
import { UnixSocket } from './unix/unix-socket.js';

/** The `socket` call. */
export function openSocket(
  kernel: Kernel,
  caller: Caller,
  family: SocketFamily,
  type: SocketType,
  protocol: number,
): Socket {
  if (family === 'unix' && type === 'dgram') return new UnixSocket(kernel, caller);
  if ((family === 'inet' || family === 'inet6') && type === 'dgram') {
    if (protocol !== 0 && protocol !== IPPROTO.UDP)
      throw new SysError('EPROTONOSUPPORT', `a datagram socket cannot use protocol ${protocol}`);
    return new UdpSocket(kernel, caller, family === 'inet' ? 4 : 6);
  }
  throw kernel.unsupported(caller, `socket(${family}, ${type})`, 'ESOCKTNOSUPPORT');
}
