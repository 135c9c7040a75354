import type { OpenFile } from '../../host/api.js';
import { PhcFile } from '../../host/phc-file.js';
import { TimerFd } from '../../host/timerfd.js';
import { ERRNO, SysError } from '../../sim/errno.js';
import { isSocket } from '../any-socket.js';
import type { Block, Call, Handlers } from '../call.js';
import { AttributeFile } from '../files/attribute-file.js';
import { RandomFile } from '../files/random-file.js';
import { ioctl } from '../ioctl/index.js';
import { keyOf, longs } from '../structs/basic.js';
import { gather, readVector, scatter, type Span, span, totalLength } from '../structs/msghdr.js';
import { perform } from './blocking.js';
import { receive, send } from './messages.js';
import { readPhcEvents } from './phc-reads.js';

/** What `read` gives on a file that is not a socket. */
function readFile(call: Call, file: OpenFile, room: number): Buffer {
  if (file instanceof AttributeFile || file instanceof RandomFile) return file.read(room);
  if (!(file instanceof TimerFd)) throw call.host.unsupported('reading this kind of file', 'EINVAL');
  if (room < 8) throw new SysError('EINVAL', 'reading a timer takes 8 bytes');
  return longs(Number(file.read()));
}

function read(call: Call, data: Span[]): number | Block {
  const { file } = call.description(0);
  if (file instanceof PhcFile) return readPhcEvents(call, file, data);
  const room = totalLength(data);
  if (isSocket(file)) return room === 0 ? 0 : receive(call, { address: 0, data }, 0);
  return perform(call, 'in', {
    step() {
      const bytes = readFile(call, file, room);
      scatter(call, data, bytes);
      return bytes.length;
    },
  });
}

function write(call: Call, data: Span[]): number | Block {
  const { file } = call.description(0);
  if (isSocket(file)) return send(call, { address: 0, data }, 0);
  if (file instanceof AttributeFile) return file.write(gather(call, data));
  if (file instanceof RandomFile) return totalLength(data);
  throw new SysError('EINVAL', 'this kind of file cannot be written');
}

export const DESCRIPTOR_CALLS: Handlers = {
  read: (call) => read(call, [span(call.long(1), call.long(2))]),
  readv: (call) => read(call, readVector(call, call.long(1), call.int(2))),
  write: (call) => write(call, [span(call.long(1), call.long(2))]),
  ioctl,

  writev(call) {
    const data = readVector(call, call.long(1), call.int(2));
    // Unlike `write`, it sends no empty datagram.
    return totalLength(data) === 0 && isSocket(call.description(0).file) ? 0 : write(call, data);
  },

  close(call) {
    call.process.set(call.int(0), undefined);
    return 0;
  },

  /** (fd, its new copy) */
  dup(call) {
    call.process.set(call.int(1), call.description(0));
    return 0;
  },

  /** (fd, O_NONBLOCK, O_ASYNC) */
  set_nonblocking(call) {
    call.description(0).nonblocking = call.int(1) !== 0;
    if (call.int(2) !== 0) throw call.host.unsupported('O_ASYNC', 'EINVAL');
    return 0;
  },

  /** (what, errno) */
  unsupported(call) {
    throw call.host.unsupported(call.string(0), keyOf(ERRNO, call.int(1)) ?? 'ENOSYS');
  },
};
