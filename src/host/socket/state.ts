import { ERRNO, type Errno, SysError } from '../../sim/errno.js';
import { type Caller, requirePrivilege } from '../file.js';
import type { Kernel } from '../kernel.js';
import type { NetDevice } from '../link/device.js';
import { type OptionHandlers, switchOption } from './options.js';

/** `net.core.rmem_default` and `wmem_default`. */
export const DEFAULT_BUFFER = 212_992;
/** `net.core.rmem_max` and `wmem_max`. */
const LARGEST_BUFFER = 4_194_304;
const SMALLEST_BUFFER = { receiveBuffer: 2304, sendBuffer: 4608 };

/** The settings and accounts that every socket has. */
export class SocketState {
  device: NetDevice | undefined;
  /** Memory in use. The receive queue and the error queue share one account. */
  receiveMemory = 0;
  receiveBuffer = DEFAULT_BUFFER;
  sendMemory = 0;
  sendBuffer = DEFAULT_BUFFER;
  /** The error queue's length, which every poll asks for. */
  errorsQueued = 0;
  /** Fails the next call, or is read by `SO_ERROR`. */
  error: Errno | undefined;
  reportDrops = false;
  selectErrorQueue = false;
  reuseAddress = false;
  reusePort = false;
  broadcast = false;
  priority = 0;
  receiveTimeoutNs = 0n;
  sendTimeoutNs = 0n;
  /** Once the program has sized it, TCP leaves it alone. */
  sendBufferChosen = false;
  drops = 0;

  constructor(
    readonly kernel: Kernel,
    readonly caller: Caller,
  ) {}

  takeError(): Errno | undefined {
    const { error } = this;
    this.error = undefined;
    return error;
  }

  throwPendingError(): void {
    const errno = this.takeError();
    if (errno) throw new SysError(errno, 'an earlier packet on this socket failed');
  }

  bindToDevice(nameOrIndex: string | number): void {
    const device = nameOrIndex ? this.kernel.links.get(nameOrIndex) : undefined;
    if (this.device) requirePrivilege(this.caller, 'moving a socket off its interface');
    this.device = device;
  }
}

type BufferField = keyof typeof SMALLEST_BUFFER;

/** Linux doubles the request, to leave room for its own overhead. */
export function bufferSize(caller: Caller, field: BufferField, asked: number, forced: boolean): number {
  if (forced) requirePrivilege(caller, 'forcing a buffer size');
  const size = forced ? Math.min(Math.max(asked, 0), 2 ** 30 - 1) : Math.min(asked >>> 0, LARGEST_BUFFER);
  return Math.max(size * 2, SMALLEST_BUFFER[field]);
}

function bufferSetter(field: BufferField, forced: boolean): (state: SocketState, value: number) => void {
  return (state, value) => {
    state[field] = bufferSize(state.caller, field, value, forced);
    state.sendBufferChosen ||= field === 'sendBuffer';
  };
}

export const STATE_OPTIONS: OptionHandlers<SocketState> = {
  SO_REUSEADDR: switchOption('reuseAddress'),
  SO_REUSEPORT: switchOption('reusePort'),
  SO_BROADCAST: switchOption('broadcast'),
  SO_SELECT_ERR_QUEUE: switchOption('selectErrorQueue'),
  SO_RXQ_OVFL: switchOption('reportDrops'),
  SO_ERROR: {
    get: (state) => {
      const errno = state.takeError();
      return errno ? ERRNO[errno] : 0;
    },
  },
  SO_RCVBUF: { get: (state) => state.receiveBuffer, set: bufferSetter('receiveBuffer', false) },
  SO_SNDBUF: { get: (state) => state.sendBuffer, set: bufferSetter('sendBuffer', false) },
  SO_RCVBUFFORCE: { set: bufferSetter('receiveBuffer', true) },
  SO_SNDBUFFORCE: { set: bufferSetter('sendBuffer', true) },
  SO_MEMINFO: {
    get: (state) => [
      state.receiveMemory,
      state.receiveBuffer,
      state.sendMemory,
      state.sendBuffer,
      0,
      0,
      0,
      0,
      state.drops,
    ],
  },
  SO_PRIORITY: {
    get: (state) => state.priority,
    set: (state, value) => {
      if (value < 0 || value > 6) requirePrivilege(state.caller, 'a priority outside 0 to 6');
      state.priority = value;
    },
  },
  SO_RCVTIMEO: {
    get: (state) => state.receiveTimeoutNs,
    set: (state, ns) => void (state.receiveTimeoutNs = ns),
  },
  SO_SNDTIMEO: { get: (state) => state.sendTimeoutNs, set: (state, ns) => void (state.sendTimeoutNs = ns) },
  SO_BINDTODEVICE: {
    get: (state) => state.device?.name ?? '',
    set: (state, name) => state.bindToDevice(name),
  },
  SO_BINDTOIFINDEX: {
    get: (state) => state.device?.index ?? 0,
    set: (state, index) => state.bindToDevice(index),
  },
};
