import { once } from 'node:events';
import { request } from 'node:http';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { connect } from '../../clients/typescript/index.js';
import { readScenario } from '../../src/index.js';
import { startServer } from '../../src/server/server.js';
import { B, pairScenario, PORT } from './lab.js';
import { projectPath } from './programs.js';

/** For `expect.poll`, whose own limit of a second is too short on a busy machine. */
export const PATIENTLY = { timeout: 30_000 };

/** Sends headers as given, which `fetch` does not. A JSON reply is parsed. */
async function http(url, { method = 'GET', body, headers } = {}) {
  const sent = request(url, { method, headers, agent: false });
  const [response] = await once(
    sent.end(body?.constructor === Object ? JSON.stringify(body) : body),
    'response',
  );
  const text = Buffer.concat(await response.toArray()).toString();
  const json = response.headers['content-type']?.includes('json');
  return { status: response.statusCode, headers: response.headers, body: json ? JSON.parse(text) : text };
}

/** A bare WebSocket: `frames` is all that has come, and `exchange` sends one frame and awaits the next. */
async function bareSocket(url, options) {
  const socket = new WebSocket(url, options);
  await once(socket, 'open');
  const frames = [];
  socket.on('message', (data) => frames.push(JSON.parse(data)));
  async function exchange(frame) {
    socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
    return JSON.parse((await once(socket, 'message'))[0]);
  }
  const call = async (method, params) => (await exchange({ jsonrpc: '2.0', id: 1, method, params })).result;
  return { socket, frames, exchange, call };
}

/** A service in the test's own process, for the current test. It starts paused unless told otherwise. */
export async function serve(scenario = pairScenario(), options = {}) {
  const server = await startServer({ scenario, port: 0, paused: true, ...options });
  onTestFinished(() => server.close());
  return {
    ...server,
    http: (path, options) => http(server.url + path, options),
    /** The body that a route under /v1 answers with. */
    get: async (route) => (await http(`${server.url}/v1/${route}`)).body,
    post: (route, body) => http(`${server.url}/v1/${route}`, { method: 'POST', body }),
    connect: (options) => connect(server.url, options),
    bare: (options, query = '') => bareSocket(`${server.url}/v1/ws${query}`, options),
  };
}

/** One of the files in scenarios/. */
export const shipped = (name) => readScenario(projectPath(`scenarios/${name}.yaml`));

/** Client sockets: `tx` on a, connected past ARP to `rx` on b, with hardware stamps on. */
export async function stampedPair(client) {
  const [a, b] = [client.host('a'), client.host('b')];
  const [tx, rx] = [await a.socket('inet', 'dgram'), await b.socket('inet', 'dgram')];
  await rx.bind({ port: PORT });
  await tx.connect({ address: B, port: PORT });
  await tx.send('');
  await client.advance('1ms');
  await rx.recv();
  for (const host of [a, b]) await host.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
  await tx.setopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID', 'OPT_TSONLY']);
  await rx.setopt('SO_TIMESTAMPING', ['RX_HARDWARE', 'RAW_HARDWARE']);
  return { a, b, tx, rx };
}

/** The first `count` messages of a socket's stream. */
export async function take(socket, count) {
  const messages = [];
  for await (const message of socket) if (messages.push(message) === count) break;
  return messages;
}
