import { type OpenFile, type OptionName, SOCKET_OPTIONS, type SocketAddress } from '../../host/api.js';
import { finishConnect, isUnderWay } from '../../host/socket/connect.js';
import { SOCK } from '../../host/socket/socket.js';
import { SysError } from '../../sim/errno.js';
import { isHostSocket, socketOf } from '../any-socket.js';
import type { Call, Handlers } from '../call.js';
import { NetlinkSocket, SOL_NETLINK } from '../netlink/socket.js';
import { byLevelAndNumber, keyOf, shorts, words } from '../structs/basic.js';
import { outSpan, readName, writeName } from '../structs/msghdr.js';
import { OPTION_CODECS, type OptionCodec } from '../structs/options.js';
import { AF_UNSPEC, type AnyAddress, FAMILIES, readSockaddr, sockaddr } from '../structs/sockaddr.js';
import { perform } from './blocking.js';
import { checkCreationFlags, install } from './install.js';

const SOCKET_TYPE_MASK = 0xf;
const SHUTDOWN_MODES = ['read', 'write', 'both'] as const;
/** `getsockopt` reads an int from the buffer of these before it fills it. */
const OPTIONS_WITH_ARGUMENT: OptionName[] = ['PACKET_HDRLEN'];

const optionName = byLevelAndNumber(SOCKET_OPTIONS);

function open(call: Call, typeNumber: number): OpenFile {
  const { host } = call;
  const [family, type, protocol] = [keyOf(FAMILIES, call.int(0)), keyOf(SOCK, typeNumber), call.int(2)];
  if (!family) throw host.unsupported(`socket family ${call.int(0)}`, 'EAFNOSUPPORT');
  if (!type) throw host.unsupported(`socket type ${typeNumber}`, 'ESOCKTNOSUPPORT');
  if (family === 'netlink') return new NetlinkSocket(call.process.program, type, protocol);
  // A packet socket's protocol comes in network order.
  return host.socket(family, type, family === 'packet' ? shorts(protocol).readUInt16BE(0) : protocol);
}

function option(call: Call): { name: OptionName; level: number; codec: OptionCodec<unknown> } {
  const [level, number] = [call.int(1), call.int(2)];
  const name = optionName(level, number);
  if (!name) throw call.host.unsupported(`socket option ${number} of level ${level}`, 'ENOPROTOOPT');
  return { name, level, codec: OPTION_CODECS[SOCKET_OPTIONS[name].kind] };
}

function getOption(call: Call, room: number): Buffer {
  const socket = socketOf(call);
  if (socket instanceof NetlinkSocket && call.int(1) === SOL_NETLINK)
    return words(socket.getNetlinkOption(call.int(2)));
  const { name, level, codec } = option(call);
  const takesArgument = OPTIONS_WITH_ARGUMENT.includes(name) && room >= 4;
  const value = socket.getsockopt(
    name,
    takesArgument ? call.read(call.long(3), 4).readInt32LE(0) : undefined,
  );
  if (!codec.emit) throw new SysError('ENOPROTOOPT', `${name} cannot be read`);
  return codec.emit(value, level, room);
}

function storeAddress(call: Call, address: () => AnyAddress): number {
  writeName(call, outSpan(call, call.long(1), call.long(2)), sockaddr(address()));
  return 0;
}

export const SOCKET_CALLS: Handlers = {
  socket(call) {
    const flags = call.int(1) & ~SOCKET_TYPE_MASK;
    checkCreationFlags(flags);
    return install(call, open(call, call.int(1) & SOCKET_TYPE_MASK), flags);
  },

  bind(call) {
    const socket = socketOf(call);
    socket.bind(readSockaddr(socket.family, readName(call, call.long(1), call.int(2)), 'bind'));
    return 0;
  },

  connect(call) {
    const [description, socket] = [call.description(0), socketOf(call)];
    const bytes = readName(call, call.long(1), call.int(2));
    const dissolves = bytes.length >= 2 && bytes.readUInt16LE(0) === AF_UNSPEC;
    const peer = dissolves ? undefined : readSockaddr(socket.family, bytes, 'connect');
    try {
      socket.connect(peer);
      return 0;
    } catch (error) {
      if (description.nonblocking || !isUnderWay(error) || !isHostSocket(socket)) throw error;
      const step = (): number => {
        if (!finishConnect(socket, peer as SocketAddress))
          throw new SysError('EAGAIN', 'it is still connecting');
        return 0;
      };
      return perform(call, 'out', { step, timeoutErrno: error.errno });
    }
  },

  listen(call) {
    socketOf(call).listen(call.int(1));
    return 0;
  },

  /** As `accept4`. */
  accept(call) {
    const listener = socketOf(call);
    if (!isHostSocket(listener)) throw new SysError('EOPNOTSUPP', 'only a stream socket can accept');
    checkCreationFlags(call.int(3));
    const name = call.long(1) === 0 ? undefined : outSpan(call, call.long(1), call.long(2));
    return perform(call, 'in', {
      step() {
        const socket = call.host.accept(listener);
        if (name) writeName(call, name, sockaddr(socket.getpeername(true)));
        return install(call, socket, call.int(3));
      },
    });
  },

  shutdown(call) {
    const [socket, how] = [socketOf(call), SHUTDOWN_MODES[call.int(1)]];
    if (!how) throw new SysError('EINVAL', `${call.int(1)} is no way to shut down`);
    socket.shutdown(how);
    return 0;
  },

  getsockname: (call) => storeAddress(call, () => socketOf(call).getsockname()),
  getpeername: (call) => storeAddress(call, () => socketOf(call).getpeername()),

  setsockopt(call) {
    const socket = socketOf(call);
    const bytes = call.read(call.long(3), call.int(4));
    if (socket instanceof NetlinkSocket && call.int(1) === SOL_NETLINK) {
      socket.setNetlinkOption(call.int(2), bytes.length >= 4 ? bytes.readInt32LE(0) : 0);
    } else {
      const { name, level, codec } = option(call);
      socket.setsockopt(name, codec.parse(bytes, level, call) as never);
    }
    return 0;
  },

  getsockopt(call) {
    const out = outSpan(call, call.long(3), call.long(4));
    writeName(call, out, getOption(call, out.length).subarray(0, out.length));
    return 0;
  },
};
