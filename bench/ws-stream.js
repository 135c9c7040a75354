// Timestamped packets a second to one WebSocket client, against a bare `ws` loop that sends one JSON message a
// packet. Each server runs in a process of its own, and the client parses all that it gets.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import WebSocket, { WebSocketServer } from 'ws';

const PACKETS = 400_000;
const ROUND_TRIPS = 5000;
const PAYLOAD_BYTES = 44;
const FRAME_BYTES = PAYLOAD_BYTES + 46;
const PACKETS_PER_S = 100_000;
const RECEIVER = { address: '192.0.2.2', port: 5000 };

const SERVERS = {
  async bare() {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    await once(server, 'listening');
    server.on('connection', (socket) =>
      socket.on('message', async (request) => {
        if (`${request}` !== 'stream') return socket.send(request);
        for (let sent = 1; sent <= PACKETS; sent++) {
          const timestamps = { hardware: `${1_767_225_637_000_000_000n + BigInt(sent)}` };
          const message = JSON.stringify({
            data: Buffer.alloc(PAYLOAD_BYTES).toString('base64'),
            from: RECEIVER,
            timestamps,
          });
          if (sent % 1000 === 0) await new Promise((resolve) => socket.send(message, resolve));
          else socket.send(message);
        }
      }),
    );
    return `ws://127.0.0.1:${server.address().port}`;
  },

  async phclab() {
    const { startServer } = await import('../dist/src/server/server.js');
    const nics = (address) => ({ nics: { eth0: { address: `${address}/24` } } });
    const traffic = {
      from: 'a',
      to: RECEIVER.address,
      port: RECEIVER.port,
      size: FRAME_BYTES,
      gaps: 'even',
      rate: `${PACKETS_PER_S * 8 * (FRAME_BYTES + 20)}bps`,
    };
    const scenario = {
      version: 1,
      hosts: { a: nics('192.0.2.1'), b: nics(RECEIVER.address) },
      links: [{ between: ['a.eth0', 'b.eth0'] }],
      traffic: [traffic],
    };
    return `${(await startServer({ scenario, port: 0, paused: true })).url.replace('http', 'ws')}/v1/ws`;
  },
};

async function withServer(name, measure) {
  const server = fork(fileURLToPath(import.meta.url), ['--serve', name]);
  try {
    const socket = new WebSocket((await once(server, 'message'))[0]);
    await once(socket, 'open');
    const ask = async (method, params) => {
      socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }));
      return JSON.parse((await once(socket, 'message'))[0]).result;
    };
    return await measure(socket, ask);
  } finally {
    server.disconnect();
    await once(server, 'exit');
  }
}

async function perSecond(count, action) {
  const start = performance.now();
  await action();
  return (1000 * count) / (performance.now() - start);
}

/** `countOf` says how many stamped packets a message holds. */
function packetRate(socket, request, countOf) {
  return perSecond(
    PACKETS,
    () =>
      new Promise((resolve) => {
        let packets = 0;
        socket.on('message', (frame) => (packets += countOf(JSON.parse(frame))) >= PACKETS && resolve());
        socket.send(request);
      }),
  );
}

async function roundTripUs(ask) {
  const calls = async () => {
    for (let left = ROUND_TRIPS; left > 0; left--) await ask('clock.gettime', { clock: 'a.eth0' });
  };
  await calls();
  return 1e6 / (await perSecond(ROUND_TRIPS, calls));
}

if (process.argv[2] === '--serve') {
  process.on('disconnect', () => process.exit());
  process.send(await SERVERS[process.argv[3]]());
} else {
  const bare = await withServer('bare', async (socket, ask) => ({
    roundTripUs: await roundTripUs(ask),
    rate: await packetRate(socket, 'stream', ({ timestamps }) => Number('hardware' in timestamps)),
  }));
  const phclab = await withServer('phclab', async (socket, ask) => {
    await ask('nic.setHwtstamp', { nic: 'b.eth0', txType: 'OFF', rxFilter: 'ALL' });
    const opened = await ask('socket.open', { host: 'b', family: 'inet', type: 'dgram' });
    await ask('socket.bind', { ...opened, ...RECEIVER });
    await ask('socket.setopt', {
      ...opened,
      name: 'SO_TIMESTAMPING',
      value: ['RX_HARDWARE', 'RAW_HARDWARE'],
    });
    await ask('socket.stream', opened);
    // Twice the time that the packets take, in case some overflow.
    const advance = JSON.stringify({
      jsonrpc: '2.0',
      method: 'time.advance',
      params: { by: `${(2 * PACKETS) / PACKETS_PER_S}s` },
    });
    return {
      roundTripUs: await roundTripUs(ask),
      rate: await packetRate(
        socket,
        advance,
        ({ params }) => params.messages.filter(({ timestamps }) => 'hardware' in timestamps).length,
      ),
    };
  });
  const ratio = (field) => (phclab[field] / bare[field]).toFixed(2);
  console.log(
    `WebSocket stream: ${Math.round(phclab.rate)} packets/s, bare ws ${Math.round(bare.rate)}: ${ratio('rate')} × (target: at least 2)`,
  );
  console.log(
    `WebSocket round trip: ${phclab.roundTripUs.toFixed(0)} µs, bare ws echo ${bare.roundTripUs.toFixed(0)} µs: ${ratio('roundTripUs')} ×`,
  );
}
