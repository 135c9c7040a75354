import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { dissect } from '../../src/lab/dissect.js';
import { pairScenario, PORT, send } from '../support/lab.js';
import { serve, stampedPair } from '../support/server.js';

test('a journey has the stamps that the programs read, and a lost packet is marked', async () => {
  const server = await serve();
  const client = await server.connect();
  const { tx, rx } = await stampedPair(client);
  expect(await server.get('packets')).toEqual([]);
  await tx.send('hello');
  await client.advance('1ms');
  server.service.lab.inject({ fault: 'burst-loss', nic: 'a.eth0' });
  await tx.send('lost');
  await client.advance('1ms');

  const [lost, arrived] = await server.get('packets');
  expect(lost).toMatchObject({ trouble: 'dropped', hardwareStamps: 1 });
  expect(arrived).toMatchObject({
    origin: 'a',
    destination: '192.0.2.2',
    protocol: 'UDP',
    hardwareStamps: 2,
  });
  expect(await server.get('packets?host=b')).toEqual([arrived]);
  const { steps, layers } = await server.get(`packets/${arrived.id}`);
  expect(layers.map(({ protocol }) => protocol)).toEqual(['Ethernet', 'IPv4', 'UDP']);
  const stamps = Object.fromEntries(steps.map(({ stage, stamp }) => [stage, stamp && BigInt(stamp.ns)]));
  const sentNs = (await tx.recv({ errqueue: true })).timestamps.hardware;
  expect(stamps).toStrictEqual({
    ...{ send: undefined, scheduler: undefined, driver: undefined, socket: undefined },
    ...{ wire: sentNs, 'error-queue': sentNs, receive: (await rx.recv()).timestamps.hardware },
  });
  expect((await server.http('/v1/packets/999')).status).toBe(404);
});

test('recording stops when nobody asks', async () => {
  const { service } = await serve();
  const recording = () => [service.lab.sim.trace.active, service.lab.nics.get('a.eth0').tap.active];
  expect(recording()).toEqual([false, false]);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  service.recordJourneys();
  expect(recording()).toEqual([true, true]);
  vi.advanceTimersByTime(60_000);
  expect(recording()).toEqual([false, false]);
});

test('packets and their steps are bounded, but the sender and a watched host keep theirs', async () => {
  const names = Array.from({ length: 60 }, (_, at) => `h${at}`);
  const host = (name, at) => [name, { nics: { eth0: { address: `192.0.2.${at + 1}/24` } } }];
  const server = await serve({
    version: 1,
    hosts: Object.fromEntries(names.map(host)),
    switches: { sw: { mode: 'hub' } },
    links: names.map((name) => ({ between: [`${name}.eth0`, 'sw'] })),
  });
  const { lab } = server.service;
  const sockets = names.map((name) => lab.host(name).socket('inet', 'dgram'));
  for (const socket of sockets) socket.bind({ address: '0.0.0.0', port: PORT });
  await server.get('packets?host=h59');
  for (let sent = 0; sent < 2100; sent++) send(sockets[1], 'x', { to: { address: '127.0.0.1', port: PORT } });
  lab.host('h0').setHwtstamp('eth0', { txType: 'ON', rxFilter: 'NONE' });
  sockets[0].setsockopt('SO_BROADCAST', 1);
  sockets[0].setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
  send(sockets[0], 'x', { to: { address: '192.0.2.255', port: PORT } });
  lab.advance('1ms');

  expect(server.service.journeys.list()).toHaveLength(2000);
  const [{ id }] = await server.get('packets');
  const { steps, omittedSteps } = await server.get(`packets/${id}`);
  expect(omittedSteps).toBeGreaterThan(50);
  expect(steps.map(({ stage, where }) => `${stage} ${where}`)).toEqual(
    expect.arrayContaining(['error-queue h0', 'receive h59.eth0', 'socket h59']),
  );
});

test('a damaged frame is still described', async () => {
  const server = await serve(
    pairScenario({ a: { ptp: { role: 'server' } }, b: { ptp: { role: 'client' } } }),
  );
  await server.get('packets');
  server.service.lab.advance('10s');
  const frames = server.service.journeys.list().flatMap(({ frame }) => frame ?? []);
  const damage = fc.array(fc.tuple(fc.integer({ min: 12, max: 90 }), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(
      fc.constantFrom(...frames),
      damage,
      fc.integer({ min: 14, max: 120 }),
      (frame, changes, length) => {
        const bytes = Buffer.from(frame.subarray(0, length));
        for (const [at, value] of changes) bytes[at] = value;
        expect(dissect(bytes)[0].fields.length).toBe(bytes.length);
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});
