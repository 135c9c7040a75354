import { expect, test } from 'vitest';
import { A, B, pairScenario, PORT } from '../support/lab.js';
import { PATIENTLY, serve, stampedPair, take } from '../support/server.js';

test('500 clients at once each get the packet, with one stamp, and leave nothing behind', async () => {
  const { connect, service } = await serve();
  const group = '239.1.1.1';
  const clients = await Promise.all(Array.from({ length: 500 }, () => connect()));
  const sockets = await Promise.all(
    clients.map(async (client) => {
      const socket = await client.host('b').socket('inet', 'dgram');
      await socket.setopt('SO_REUSEADDR', true);
      await socket.setopt('SO_TIMESTAMPING', ['RX_HARDWARE', 'RAW_HARDWARE']);
      await socket.setopt('IP_ADD_MEMBERSHIP', { group, address: B });
      await socket.bind({ port: 319 });
      return socket;
    }),
  );
  const sender = await connect();
  const { tx } = await stampedPair(sender);
  await tx.send('to all', { to: { address: group, port: 319 } });
  await sender.advance('1ms');
  const { timestamps } = await tx.recv({ errqueue: true });

  for (const [message] of await Promise.all(sockets.map((socket) => take(socket, 1))))
    expect([
      `${message.data}`,
      message.from.address,
      message.timestamps.hardware - timestamps.hardware,
    ]).toEqual(['to all', A, 500n]);
  await Promise.all([sender, ...clients].map((client) => client.close()));
  await expect.poll(() => service.lab.kernels.get('b').callers.size, PATIENTLY).toBe(0);
});

test('a lab that cannot keep up still answers, shows its lag, and stamps exactly', async () => {
  const { connect, http } = await serve({
    ...pairScenario(),
    traffic: [{ from: 'b', to: A, rate: '100Mbps', size: 64 }],
  });
  const client = await connect();
  const { tx, rx } = await stampedPair(client);
  await client.call('time.setSpeed', { speed: 1e6 });
  await client.resume();
  await expect.poll(async () => Number((await http('/v1/time')).body.lagNs), PATIENTLY).toBeGreaterThan(1e9);
  await tx.send('late', { to: { address: B, port: PORT } });
  const [sent, received] = [
    await tx.recv({ errqueue: true, timeoutMs: 10 }),
    await rx.recv({ timeoutMs: 10 }),
  ];
  expect(received.timestamps.hardware - sent.timestamps.hardware).toBe(500n);
});
