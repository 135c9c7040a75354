import type { SendRequest, Socket } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import type { Counters } from '../status.js';

/** A send that fails is counted, and PTP goes on without it. Returns whether it was sent. */
export function trySend(socket: Socket, request: SendRequest, counters: Counters): boolean {
  try {
    socket.sendmsg(request);
  } catch (error) {
    if (!(error instanceof SysError)) throw error;
    counters.sendErrors++;
    return false;
  }
  counters.sent++;
  return true;
}
