import type { Socket } from '../../host/api.js';
import { words } from '../structs/basic.js';
import { timespec, TIMESPEC_SIZE, timeval } from '../structs/time.js';
import { ioc, type Ioctls } from './table.js';

const SIOC = {
  OUTQ: 0x5411,
  INQ: 0x541b,
  GSTAMP: 0x8906,
  GSTAMPNS: 0x8907,
  GSTAMP_NEW: ioc('read', 0x89, 6, TIMESPEC_SIZE),
  GSTAMPNS_NEW: ioc('read', 0x89, 7, TIMESPEC_SIZE),
};

const stamp =
  (emit: (ns: bigint) => Buffer): Ioctls<Socket>[number] =>
  (call, arg, socket) =>
    call.write(arg, emit(socket.lastStampNs()));

export const SOCKET_IOCTLS: Ioctls<Socket> = {
  [SIOC.INQ]: (call, arg, socket) => call.write(arg, words(socket.queuedBytes('in'))),
  [SIOC.OUTQ]: (call, arg, socket) => call.write(arg, words(socket.queuedBytes('out'))),
  [SIOC.GSTAMP]: stamp(timeval),
  [SIOC.GSTAMP_NEW]: stamp(timeval),
  [SIOC.GSTAMPNS]: stamp(timespec),
  [SIOC.GSTAMPNS_NEW]: stamp(timespec),
};
