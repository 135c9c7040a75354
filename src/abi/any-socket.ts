import type { Message, OpenFile, ReceiveRequest, SendRequest, Socket } from '../host/api.js';
import { SysError } from '../sim/errno.js';
import type { Call } from './call.js';
import type { AnyAddress, Family } from './structs/sockaddr.js';

export type AnySendRequest = Omit<SendRequest, 'to'> & { readonly to?: AnyAddress };
export type AnyMessage = Pick<Message, 'data' | 'length' | 'flags' | 'control' | 'cutControl'> & {
  readonly from: AnyAddress | undefined;
};

/** A `Socket`, or a netlink socket, which exists only behind this door. Each gets addresses of its own family. */
export interface AnySocket
  extends OpenFile, Pick<Socket, 'type' | 'listen' | 'shutdown' | 'setsockopt' | 'getsockopt'> {
  readonly family: Family;
  bind(address: AnyAddress): void;
  connect(address: AnyAddress | undefined): void;
  getsockname(): AnyAddress;
  getpeername(): AnyAddress;
  sendmsg(request: AnySendRequest): number;
  recvmsg(request: ReceiveRequest): AnyMessage;
}

export const isSocket = (file: OpenFile): file is AnySocket => 'family' in file;
export const isHostSocket = (file: OpenFile): file is Socket => isSocket(file) && file.family !== 'netlink';

/** The socket in a call's first argument. */
export function socketOf(call: Call): AnySocket {
  const { file } = call.description(0);
  if (!isSocket(file)) throw new SysError('ENOTSOCK', 'the descriptor is not a socket');
  return file;
}
