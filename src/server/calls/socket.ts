import Type from 'typebox';
import { POLL, type Socket, type SocketAddress, type SocketFamily, type SocketType } from '../../host/api.js';
import { finishConnect, isUnderWay } from '../../host/socket/connect.js';
import { AF, SOCK } from '../../host/socket/socket.js';
import { SysError } from '../../sim/errno.js';
import { Fields } from '../../sim/validate.js';
import { timeoutOf, waitFor, whenReadable } from '../rpc/blocking.js';
import type { Opened, Session } from '../rpc/session.js';
import { Count, Empty, Handle, Nanoseconds, TimeoutMs, toWire, U16 } from '../schema.js';
import { ADDRESS_FIELDS, AnyAddress, socketAddress } from './address.js';
import { action, call } from './call.js';

export const OnSocket = Fields({ socket: Handle });

export function socketOf(session: Session, handle: number): Opened<Socket> {
  const opened = session.opened(handle);
  if (!('sendmsg' in opened.file)) throw new SysError('ENOTSOCK', `file ${handle} is not a socket`);
  return opened as Opened<Socket>;
}

/** The rest of a blocking `connect`. */
function connected(
  session: Session,
  { host, file }: Opened<Socket>,
  peer: SocketAddress | undefined,
  timeoutMs: number,
): object | Promise<object> {
  const wait = { host, interests: [{ file, events: POLL.OUT }], until: timeoutOf(timeoutMs) };
  return waitFor(session, wait, (last) => {
    if (finishConnect(file, peer)) return {};
    if (last) throw new SysError('EINPROGRESS', 'the connection is not made yet');
    return undefined;
  });
}

export const SOCKET_CALLS = {
  'socket.open': call({
    summary: 'socket',
    params: Fields({
      host: Type.String(),
      family: Type.Unsafe<SocketFamily>(Type.Enum(Object.keys(AF), { title: 'family' })),
      type: Type.Unsafe<SocketType>(Type.Enum(Object.keys(SOCK), { title: 'type' })),
      protocol: Type.Optional(U16),
    }),
    result: OnSocket,
    call: ({ host: name, family, type, protocol }, session) => {
      const host = session.host(name);
      return { socket: session.open(host, () => host.socket(family, type, protocol)) };
    },
  }),

  'socket.close': action({
    summary: 'close',
    params: OnSocket,
    call: ({ socket }, session) => session.closeFile(socket),
  }),

  'socket.bind': action({
    summary: 'bind',
    params: Fields({ socket: Handle, ...ADDRESS_FIELDS }),
    call: ({ socket, ...address }, session) => {
      const { file } = socketOf(session, socket);
      file.bind(socketAddress(file.family, address));
    },
  }),

  'socket.connect': call({
    summary: 'connect; waits for a stream unless timeoutMs says otherwise, and with no address is AF_UNSPEC',
    params: Fields({ socket: Handle, ...ADDRESS_FIELDS, timeoutMs: TimeoutMs }),
    result: Empty,
    call: ({ socket, timeoutMs = -1, ...address }, session) => {
      const opened = socketOf(session, socket);
      const { file } = opened;
      const peer = Object.keys(address).length > 0 ? socketAddress(file.family, address) : undefined;
      try {
        file.connect(peer);
        return {};
      } catch (error) {
        if (timeoutMs === 0 || !isUnderWay(error)) throw error;
        return connected(session, opened, peer, timeoutMs);
      }
    },
  }),

  'socket.listen': action({
    summary: 'listen',
    params: Fields({ socket: Handle, backlog: Type.Optional(Count) }),
    call: ({ socket, backlog = 128 }, session) => socketOf(session, socket).file.listen(backlog),
  }),

  'socket.accept': call({
    summary: 'accept',
    params: Fields({ socket: Handle, timeoutMs: TimeoutMs }),
    result: OnSocket,
    call: ({ socket, timeoutMs }, session) => {
      const { host, file } = socketOf(session, socket);
      return whenReadable(session, { host, file }, timeoutMs, () => ({
        socket: session.open(host, () => host.accept(file)),
      }));
    },
  }),

  'socket.shutdown': action({
    summary: 'shutdown',
    params: Fields({ socket: Handle, how: Type.Enum(['read', 'write', 'both']) }),
    call: ({ socket, how }, session) => socketOf(session, socket).file.shutdown(how),
  }),

  'socket.getsockname': call({
    summary: 'getsockname',
    params: OnSocket,
    result: AnyAddress,
    call: ({ socket }, session) => toWire(socketOf(session, socket).file.getsockname()),
  }),

  'socket.getpeername': call({
    summary: 'getpeername',
    params: OnSocket,
    result: AnyAddress,
    call: ({ socket }, session) => toWire(socketOf(session, socket).file.getpeername()),
  }),

  'socket.lastStamp': call({
    summary: 'SIOCGSTAMPNS',
    params: OnSocket,
    result: Fields({ ns: Nanoseconds }),
    call: ({ socket }, session) => ({ ns: `${socketOf(session, socket).file.lastStampNs()}` }),
  }),

  'socket.queuedBytes': call({
    summary: 'SIOCINQ and SIOCOUTQ',
    params: Fields({ socket: Handle, direction: Type.Enum(['in', 'out']) }),
    result: Fields({ bytes: Type.Integer() }),
    call: ({ socket, direction }, session) => ({
      bytes: socketOf(session, socket).file.queuedBytes(direction),
    }),
  }),
};
