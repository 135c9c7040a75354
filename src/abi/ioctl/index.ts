import { PhcFile } from '../../host/phc-file.js';
import { SysError } from '../../sim/errno.js';
import { isHostSocket, isSocket } from '../any-socket.js';
import type { Block, Call } from '../call.js';
import { INTERFACE_IOCTLS } from './interface.js';
import { PHC_IOCTLS } from './phc.js';
import { SOCKET_IOCTLS } from './socket.js';
import type { Ioctls } from './table.js';

/** `TCGETS`, `TIOCGWINSZ` and `TCGETS2`. */
const TERMINAL_IOCTLS = [0x5401, 0x5413, 0x802c_542a];

export function ioctl(call: Call): number | Block {
  const request = call.int(1) >>> 0;
  // The library also sends the interface ioctls of real sockets here.
  const file = call.process.find(call.int(0))?.file;
  const run = <Target>(table: Ioctls<Target>, target: Target): boolean => {
    table[request]?.(call, call.long(2), target);
    return request in table;
  };
  const phcIoctl = PHC_IOCTLS[request];
  if (file instanceof PhcFile && phcIoctl) return phcIoctl(call, call.long(2), file) ?? 0;
  if (file && isHostSocket(file) && run(SOCKET_IOCTLS, file)) return 0;
  if ((!file || isSocket(file)) && run(INTERFACE_IOCTLS, call.host)) return 0;
  // Programs ask any file whether it is a terminal.
  if (TERMINAL_IOCTLS.includes(request)) throw new SysError('ENOTTY', 'the file is not a terminal');
  throw call.host.unsupported(`ioctl 0x${request.toString(16)}`, 'ENOTTY');
}
