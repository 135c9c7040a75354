// Timestamped packets a second to one WebSocket client, against a bare `ws` loop that sends one JSON message a
// packet. Each server runs in a process of its own, and the client parses all that it gets. They take turns, and the
// round with the median ratio counts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import WebSocket, { WebSocketServer } from 'ws';

const CLI = fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url));
const PACKETS = 200_000;
const ROUNDS = 7;
const ROUND_TRIPS = 3000;
const PAYLOAD_BYTES = 44;
const FRAME_BYTES = PAYLOAD_BYTES + 46;
const PACKETS_PER_S = 100_000;
const RECEIVER = { address: '192.0.2.2', port: 5000 };

async function serveBare() {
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
      socket.send('{"id":1}');
    }),
  );
  console.log(`http://127.0.0.1:${server.address().port}`);
}

/** The arguments of `phclab serve`. */
function phclabCommand(folder) {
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
  const path = join(folder, 'stream.json');
  writeFileSync(path, JSON.stringify(scenario));
  return [CLI, 'serve', path, '--paused', '--listen', '0'];
}

const request = (method, params) => JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });

/** The server ends when this process does. */
async function connectTo(args) {
  const server = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.on('exit', () => server.kill());
  const [, address] = /http:\/\/([\d.:]+)/.exec((await once(server.stdout, 'data'))[0]);
  const socket = new WebSocket(`ws://${address}/v1/ws`);
  await once(socket, 'open');
  const ask = async (method, params) => {
    socket.send(request(method, params));
    return JSON.parse((await once(socket, 'message'))[0]).result;
  };
  return { socket, ask };
}

/** Stamped packets a second, from a request until its reply. `packetsIn` gives those of one message. */
async function packetRate({ socket }, text, packetsIn) {
  const startMs = performance.now();
  let packets = 0;
  await new Promise((resolve) => {
    socket.on('message', (frame) => {
      const message = JSON.parse(frame);
      if (message.id) return resolve();
      for (const { timestamps } of packetsIn(message)) if (timestamps.hardware) packets++;
    });
    socket.send(text);
  });
  socket.removeAllListeners('message');
  return (1000 * packets) / (performance.now() - startMs);
}

async function roundTripUs({ ask }) {
  const startMs = performance.now();
  for (let left = ROUND_TRIPS; left > 0; left--) await ask('clock.gettime', { clock: 'a.eth0' });
  return (1000 * (performance.now() - startMs)) / ROUND_TRIPS;
}

/** After a round to warm up. */
async function compare(ofPhclab, ofBare) {
  const rounds = [];
  while (rounds.length <= ROUNDS) {
    const [phclab, bare] = [await ofPhclab(), await ofBare()];
    rounds.push({ phclab: Math.round(phclab), bare: Math.round(bare), ratio: phclab / bare });
  }
  const sorted = rounds.slice(1).sort((a, b) => a.ratio - b.ratio);
  const [lowest, median, highest] = [0, ROUNDS >> 1, -1].map((at) => sorted.at(at).ratio.toFixed(2));
  const { phclab, bare } = sorted[ROUNDS >> 1];
  return `${phclab}, bare ws ${bare}: ${median} × (rounds from ${lowest} to ${highest})`;
}

if (process.argv[2] === '--bare') await serveBare();
else {
  const folder = mkdtempSync(join(tmpdir(), 'phclab-bench-'));
  const phclab = await connectTo(phclabCommand(folder));
  const bare = await connectTo([fileURLToPath(import.meta.url), '--bare']);
  rmSync(folder, { recursive: true });
  await phclab.ask('nic.setHwtstamp', { nic: 'b.eth0', txType: 'OFF', rxFilter: 'ALL' });
  const opened = await phclab.ask('socket.open', { host: 'b', family: 'inet', type: 'dgram' });
  await phclab.ask('socket.bind', { ...opened, ...RECEIVER });
  await phclab.ask('socket.setopt', {
    ...opened,
    name: 'SO_TIMESTAMPING',
    value: ['RX_HARDWARE', 'RAW_HARDWARE'],
  });
  const roundTrip = await compare(
    () => roundTripUs(phclab),
    () => roundTripUs(bare),
  );
  console.log(`Round trip in µs: ${roundTrip}`);

  await phclab.ask('socket.stream', opened);
  const advance = request('time.advance', { by: `${PACKETS / PACKETS_PER_S}s` });
  const stream = await compare(
    () => packetRate(phclab, advance, ({ params }) => params.messages),
    () => packetRate(bare, 'stream', (message) => [message]),
  );
  console.log(`Packets a second: ${stream}; the target is at least 2`);
  process.exit();
}
