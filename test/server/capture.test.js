import { once } from 'node:events';
import { get } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { B, pairScenario, PORT, send } from '../support/lab.js';
import { start, testWith } from '../support/programs.js';
import { PATIENTLY, serve } from '../support/server.js';

const START = '2026-03-01T00:00:00Z';
const START_NS = BigInt(Date.parse(START)) * 1_000_000n;

/** Returns what sends datagrams from a to b, a millisecond apart. */
function sender({ lab }) {
  lab.host('b').socket('inet', 'dgram').bind({ address: B, port: PORT });
  const socket = lab.host('a').socket('inet', 'dgram');
  const sendMany = (count, data) => {
    for (let sent = 0; sent < count; sent++) {
      send(socket, data, { to: { address: B, port: PORT } });
      lab.advance('1ms');
    }
  };
  sendMany(1, 'past ARP');
  return sendMany;
}

async function openCapture(server, query = '') {
  const [response] = await once(get(`${server.url}/v1/capture${query}`, { agent: false }), 'response');
  onTestFinished(() => void response.destroy());
  return response.on('error', () => undefined);
}

/** Pipes a capture into tshark; gives a row of fields for each frame once the stream ends. */
async function tshark(response, ...fields) {
  const reader = start(['sh', '-c', `cat | tshark -r - -T fields -e ${fields.join(' -e ')}`]);
  response.pipe(reader.child.stdin);
  const { status, stdout, stderr } = await reader.ended;
  expect(status, stderr).toBe(0);
  return stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}

testWith('tshark')('tshark and a WebSocket get the same frames, to the nanosecond', async () => {
  const server = await serve(pairScenario({ start: START }));
  const sendMany = sender(server.service);
  const { call, frames: notifications } = await server.bare();
  await call('capture.subscribe', {});
  const fields = ['frame.interface_name', 'frame.packet_flags_direction', 'frame.time_epoch', 'data.data'];
  const rows = tshark(await openCapture(server, '?for=2ms'), ...fields);
  sendMany(2, 'odd');

  const seen = (await rows).map(([nic, direction, time, data]) => ({
    nic,
    direction: { 1: 'in', 2: 'out' }[Number(direction)],
    timeNs: time.replace('.', ''),
    text: Buffer.from(data, 'hex').toString(),
  }));
  expect(seen.map(({ nic, direction, text }) => `${nic} ${direction} ${text}`)).toEqual(
    Array(2).fill(['a.eth0 out odd', 'b.eth0 in odd']).flat(),
  );
  expect(BigInt(seen[1].timeNs) - BigInt(seen[0].timeNs)).toBe(500n);
  expect(Number(BigInt(seen[0].timeNs) - START_NS) / 1e6).toBeCloseTo(1, 1);
  const subscribed = notifications.flatMap(({ params }) => params?.frames ?? []);
  const textOf = ({ data }) => Buffer.from(data, 'base64').toString('latin1', 42, 45);
  expect(subscribed.map((frame) => ({ ...frame, text: textOf(frame) }))).toMatchObject(seen);
});

testWith('tshark')('an HTTP reader that stalls loses frames, and is told how many', async () => {
  const server = await serve();
  const sendMany = sender(server.service);
  const response = await openCapture(server, '?nic=a.eth0');
  sendMany(4000, 'x'.repeat(1400));
  const rows = tshark(response, 'frame.interface_name', 'frame.drop_count');
  await expect.poll(() => response.socket.bytesRead, PATIENTLY).toBeGreaterThan(4e6);
  sendMany(1, 'last');
  server.service.replace(pairScenario());
  const [nic, dropped] = (await rows).at(-1);
  expect([nic, (await rows).length + Number(dropped)]).toEqual(['a.eth0', 4001]);
  expect(Number(dropped)).toBeGreaterThan(1000);
});

test('a WebSocket that stalls loses frames, and is told how many', async () => {
  const server = await serve();
  const sendMany = sender(server.service);
  const { call, frames: notifications } = await server.bare();
  await call('capture.subscribe', { nic: 'a.eth0' });
  sendMany(8000, 'x'.repeat(1400));
  const total = (count) => notifications.reduce((sum, { params }) => sum + (params ? count(params) : 0), 0);
  await expect.poll(() => total(({ frames, lost = 0 }) => frames.length + lost), PATIENTLY).toBe(8000);
  expect(total(({ lost = 0 }) => lost)).toBeGreaterThan(0);
});

test('a capture that has ended leaves no tap, and an unknown NIC is refused', async () => {
  const server = await serve();
  const { tap } = server.service.lab.nics.get('a.eth0');
  const { call } = await server.bare();
  await call('capture.subscribe', {});
  await call('capture.unsubscribe', {});
  const response = await openCapture(server, '?nic=a.eth0&nic=b.eth0');
  expect(tap.active).toBe(true);
  response.destroy();
  await expect.poll(() => tap.active, PATIENTLY).toBe(false);
  const { status, body } = await server.http('/v1/capture?nic=a.eth9');
  expect([status, body.error.field]).toEqual([400, 'nic']);
});
