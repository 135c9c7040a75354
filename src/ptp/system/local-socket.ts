import { type Host, POLL } from '../../host/api.js';
import { emitPtp, parsePtp } from '../../wire/ptp-codec.js';
import type { ManagementBody, PtpMessage } from '../../wire/ptp.js';
import type { Manager } from '../management/manager.js';
import type { Counters } from '../status.js';
import { trySend } from './send.js';

/**
 * Answers `pmc -u` at `path`, unless the name is taken. A ptp4l that starts later unlinks the name and binds
 * its own socket there, so this one never removes it.
 */
export function serveLocally(host: Host, path: string, manager: Manager, counters: Counters): void {
  if (host.hasSocketFile(path)) return;
  const socket = host.socket('unix', 'dgram');
  socket.bind({ path });
  host.watch([{ file: socket, events: POLL.IN }], () => {
    while (socket.poll() & POLL.IN) {
      const { data, from } = socket.recvmsg();
      const message = parsePtp(data);
      counters[message ? 'received' : 'malformed']++;
      if (message?.body.type !== 'Management') continue;
      manager.receiveLocally(message as PtpMessage<ManagementBody>, (response) =>
        trySend(socket, { data: emitPtp(response), to: from }, counters),
      );
    }
  });
}
