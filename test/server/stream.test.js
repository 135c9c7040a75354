import { expect, test } from 'vitest';
import { MSG } from '../../src/index.js';
import { B, PORT, send } from '../support/lab.js';
import { PATIENTLY, serve, stampedPair, take } from '../support/server.js';

/** Sends from a to b inside the lab, slowly enough that only the receiver can lose any. */
function flood(lab, count, size) {
  const socket = lab.host('a').socket('inet', 'dgram');
  for (let sent = 0; sent < count; sent++) {
    send(socket, Buffer.alloc(size), { to: { address: B, port: PORT } });
    lab.advance('100us');
  }
}

test('both queues stream, past the window, and leaving the loop loses nothing', async () => {
  const lab = await (await serve()).connect();
  const { tx, rx } = await stampedPair(lab);
  const count = 3000;
  const streams = Promise.all([take(tx, count), take(rx, count - 2)]);
  for (let sent = 0; sent < count; sent += 100) {
    await Promise.all(Array.from({ length: 100 }, () => tx.send('x')));
    await lab.advance('1ms');
  }
  const [stamps, received] = await streams;
  received.push(await rx.recv(), ...(await take(rx, 1)));
  expect(stamps.map(({ error }) => error.id)).toEqual([...Array(count).keys()]);
  expect(received.map(({ timestamps }) => timestamps.hardware)).toEqual(
    stamps.map(({ timestamps }) => timestamps.hardware + 500n),
  );
});

test('what a loop left behind obeys the flags of recv, and goes when the socket closes', async () => {
  const lab = await (await serve()).connect();
  const { tx, rx } = await stampedPair(lab);
  for (const text of ['one', 'two', 'three', 'four']) await tx.send(text);
  await lab.advance('1ms');
  await Promise.all([take(tx, 1), take(rx, 1)]);
  for (const flags of ['MSG_ERRQUEUE', ['dontwait', 'errqueue'], MSG.ERRQUEUE]) {
    await expect(rx.recv({ flags })).rejects.toMatchObject({ errno: 'EAGAIN' });
    expect((await tx.recv({ flags })).error.stage).toBe('SND');
  }
  const texts = [await rx.recv({ flags: 'PEEK' }), await rx.recv()].map(({ data }) => `${data}`);
  expect(texts).toEqual(['two', 'two']);
  await rx.close();
  await expect(rx.recv()).rejects.toMatchObject({ errno: 'EBADF' });
});

test('a client that stops reading overflows its socket, and is told how much it lost', async () => {
  const { bare, service } = await serve();
  const { socket: webSocket, call, frames } = await bare();
  const { socket } = await call('socket.open', { host: 'b', family: 'inet', type: 'dgram' });
  await call('socket.bind', { socket, port: PORT });
  await call('socket.stream', { socket });
  frames.length = 0;
  webSocket.pause();
  const count = 20_000;
  flood(service.lab, count, 1400);
  expect(await (await bare()).call('service.health')).toEqual({ status: 'ok' });
  webSocket.resume();
  const total = (read) => frames.reduce((sum, { params }) => sum + read(params), 0);
  await expect.poll(() => total(({ messages, lost = 0 }) => messages.length + lost), PATIENTLY).toBe(count);
  expect(total(({ lost = 0 }) => lost)).toBeGreaterThan(0);
  expect(frames.length).toBeLessThan(total(({ messages }) => messages.length) / 10);
});

test('an iterator that is not consumed holds the stream back, and counts lost stamps', async () => {
  const lab = await (await serve()).connect();
  const { tx } = await stampedPair(lab);
  const messages = tx.messages();
  const first = messages.next();
  const count = 2000;
  for (let sent = 0; sent < count; sent += 100) {
    await Promise.all(Array.from({ length: 100 }, () => tx.send('x')));
    await lab.advance('1ms');
  }
  const [{ count: overflowed }] = (await lab.findings()).filter(
    ({ code }) => code === 'error-queue-overflow',
  );
  await first;
  expect((await take(messages, count - overflowed - 1)).at(-1).error.id).toBe(count - overflowed - 1);
  expect(tx.lost).toEqual({ messages: 0, errors: overflowed });
});

test('a failed read reaches the iterator, and closing the socket ends it', async () => {
  const lab = await (await serve(undefined, { paused: false })).connect();
  const socket = await lab.host('a').socket('inet', 'dgram');
  await socket.connect({ address: B, port: PORT });
  await socket.send('x');
  await expect(take(socket, 1)).rejects.toMatchObject({ errno: 'ECONNREFUSED' });
  expect((await Promise.all([take(socket, 1), socket.close()]))[0]).toEqual([]);
});

test.each([
  ['its own close', (_, rx) => rx.close()],
  ['a bare socket.close', (client, rx) => client.call('socket.close', { socket: rx.handle })],
  ['host.exit', (client) => client.call('host.exit', { host: 'b' })],
])('%s ends the iteration of a socket, after what has come', async (_, close) => {
  const client = await (await serve()).connect();
  const { tx, rx } = await stampedPair(client);
  const taken = take(rx, 2);
  await tx.send('last');
  await client.advance('1ms');
  await close(client, rx);
  expect((await taken).map(({ data }) => `${data}`)).toEqual(['last']);
});
