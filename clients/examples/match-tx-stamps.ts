// Matches hardware TX stamps to sends by OPT_ID. A stamp can come late or never, so "the next stamp belongs
// to the last send" is wrong: an i210 holds one stamp at a time, and skips a send that follows too closely.
//
//   node dist/clients/examples/match-tx-stamps.js [--url URL] [--host app] [--nic eth0] [--to 192.0.2.1]
import { parseArgs } from 'node:util';
import { connect, PhclabError, type RemoteSocket } from 'phclab/client';

const DISCARD_PORT = 9;
const STAMP_TIMEOUT_MS = 100;

const { values: options } = parseArgs({
  options: {
    url: { type: 'string' },
    host: { type: 'string', default: 'app' },
    nic: { type: 'string', default: 'eth0' },
    to: { type: 'string', default: '192.0.2.1' },
  },
});

/** Reads the error queue until it stays empty. */
async function readStamps(socket: RemoteSocket, stampsById: Map<number, bigint>): Promise<void> {
  try {
    for (;;) {
      const { error, timestamps } = await socket.recv({ errqueue: true, timeoutMs: STAMP_TIMEOUT_MS });
      if (error?.stage === 'SND' && timestamps.hardware !== undefined)
        stampsById.set(error.id, timestamps.hardware);
    }
  } catch (error) {
    if (!(error instanceof PhclabError && error.errno === 'EAGAIN')) throw error;
  }
}

const lab = await connect(options.url, { name: 'match-tx-stamps' });
const host = lab.host(options.host);
const { rxFilter } = await host.getHwtstamp(options.nic);
await host.setHwtstamp(options.nic, { txType: 'ON', rxFilter });
const socket = await host.socket('inet', 'dgram');
await socket.setopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID', 'OPT_TSONLY']);

// The kernel numbers a socket's datagrams from 0, so a datagram's place in this list is its id.
const sent: string[] = [];
const stampsById = new Map<number, bigint>();
for (const burst of [['alone'], ['burst-1', 'burst-2', 'burst-3', 'burst-4'], ['last']]) {
  await Promise.all(
    burst.map((text) => socket.send(text, { to: { address: options.to, port: DISCARD_PORT } })),
  );
  sent.push(...burst);
  await readStamps(socket, stampsById);
}

for (const [id, text] of sent.entries()) {
  const stampNs = stampsById.get(id);
  console.log(`id ${id} ${text.padEnd(8)} ${stampNs === undefined ? 'no stamp' : `left at ${stampNs} ns`}`);
}
for (const { program, message, fix } of await lab.findings())
  if (program === 'match-tx-stamps') console.log(`${message} ${fix}`);
await lab.close();
