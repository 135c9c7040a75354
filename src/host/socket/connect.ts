import { isErrno, SysError } from '../../sim/errno.js';
import { POLL } from '../file.js';
import type { SocketAddress } from './address.js';
import type { Socket } from './socket.js';

export const isUnderWay = (error: unknown): error is SysError =>
  isErrno(error, 'EINPROGRESS') || isErrno(error, 'EALREADY');

/**
 * What a blocking `connect` does each time it wakes. Returns whether the connection is made. Connecting again gives the
 * outcome, and leaves a failed socket fit to retry.
 */
export function finishConnect(socket: Socket, peer: SocketAddress | undefined): boolean {
  // A socket with no connection at all has hung up without being shut down.
  if ((socket.poll() & (POLL.HUP | POLL.RDHUP)) === POLL.HUP)
    throw new SysError('EPIPE', 'another call disconnected the socket');
  try {
    socket.connect(peer);
  } catch (error) {
    if (isUnderWay(error)) return false;
    // Another call that waited may have taken the good news.
    if (!isErrno(error, 'EISCONN')) throw error;
  }
  return true;
}
