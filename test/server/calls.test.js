import { once } from 'node:events';
import { expect, test } from 'vitest';
import { A, B, B6, pairScenario, PORT } from '../support/lab.js';
import { PATIENTLY, serve, shipped, stampedPair, take } from '../support/server.js';

const client = async (options) => (await serve(undefined, options)).connect();
const errnoOf = (promise) =>
  promise.then(
    () => undefined,
    ({ errno }) => errno,
  );

test('100 datagrams get ids 0 to 99, and each RX stamp is 500 ns after its TX stamp', async () => {
  const { call } = await (await serve(shipped('pair'), { paused: false })).bare();
  const open = async (host, value) => {
    const config = { txType: 'ON', rxFilter: 'ALL' };
    expect(await call('nic.setHwtstamp', { nic: `${host}.eth0`, ...config })).toMatchObject(config);
    const { socket } = await call('socket.open', { host, family: 'inet', type: 'dgram' });
    await call('socket.setopt', { socket, name: 'SO_TIMESTAMPING', value });
    return socket;
  };
  const tx = await open('a', ['TX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID']);
  const rx = await open('b', ['RX_HARDWARE', 'RAW_HARDWARE']);
  await call('socket.bind', { socket: rx, address: B, port: PORT });
  for (let id = 0; id < 100; id++)
    await call('socket.send', { socket: tx, data: btoa(id), to: { address: B, port: PORT } });
  for (let id = 0; id < 100; id++) {
    const stamp = await call('socket.recv', { socket: tx, errqueue: true, timeoutMs: 1 });
    expect(stamp.error).toEqual({ stage: 'SND', id });
    expect(await call('socket.recv', { socket: rx, timeoutMs: 1 })).toEqual({
      data: btoa(id),
      from: { address: A, port: expect.any(Number) },
      timestamps: { hardware: `${BigInt(stamp.timestamps.hardware) + 500n}` },
    });
  }
});

test('a timeout runs in emulated time, even with the error queue unread', async () => {
  const lab = await client();
  const { tx } = await stampedPair(lab);
  await tx.send('x');
  let outcome;
  errnoOf(tx.recv({ timeoutMs: 1 })).then((errno) => (outcome = errno));
  await lab.advance('999us');
  expect(outcome).toBeUndefined();
  await lab.advance('1us');
  await expect.poll(() => outcome, PATIENTLY).toBe('EAGAIN');
  expect(await lab.call('file.poll', { files: [{ file: tx.handle, events: ['IN'] }] })).toEqual([
    { file: tx.handle, events: ['ERR'] },
  ]);
});

test('closing a socket or replacing the lab ends the calls that wait', async () => {
  const lab = await client();
  const { tx, rx } = await stampedPair(lab);
  const waits = [rx.recv({ timeoutMs: -1 }), tx.recv({ timeoutMs: -1 }), take(tx, 1)].map(errnoOf);
  await rx.close();
  expect(await waits[0]).toBe('EBADF');
  await lab.call('lab.replace', { scenario: pairScenario() });
  expect(await Promise.all(waits)).toEqual(['EBADF', 'ECANCELED', 'ECANCELED']);
  await stampedPair(lab);
  expect(await errnoOf(tx.send('x'))).toBe('EBADF');
});

test('a connection is a program, whose sockets are its own and go with it', async () => {
  const { connect, service } = await serve();
  const [first, second] = [await connect({ name: 'first' }), await connect({ privileged: false })];
  const { rx } = await stampedPair(first);
  expect((await second.call('hosts.get', { host: 'b' })).programs).toEqual(['first']);
  expect(await errnoOf(second.call('socket.close', { socket: rx.handle }))).toBe('EBADF');
  expect(await errnoOf(second.host('b').systemClock().step(1n))).toBe('EPERM');
  const socket = await second.host('b').socket('inet', 'dgram');
  expect(await errnoOf(socket.bind({ port: PORT }))).toBe('EADDRINUSE');
  await first.close();
  await expect.poll(() => service.lab.kernels.get('a').callers.size, PATIENTLY).toBe(0);
  expect(await errnoOf(socket.bind({ port: PORT }))).toBeUndefined();
});

test('control messages go both ways', async () => {
  const lab = await client();
  const { tx, rx } = await stampedPair(lab);
  await rx.setopt('IP_RECVTTL', true);
  await tx.send('hello', {
    control: [
      { type: 'IP_TTL', value: 9 },
      { type: 'SCM_TS_OPT_ID', value: 42 },
    ],
  });
  await lab.advance('1ms');
  const { error, timestamps } = await tx.recv({ errqueue: true });
  expect(error.id).toBe(42);
  expect(await rx.recv({ control: true, maxLength: 2, flags: 'MSG_TRUNC' })).toMatchObject({
    data: Buffer.from('he'),
    length: 5,
    flags: ['TRUNC'],
    control: [
      { type: 'SO_TIMESTAMPING', hardwareNs: timestamps.hardware + 500n },
      { type: 'IP_TTL', value: 9 },
    ],
  });
  await rx.setopt('SO_RCVTIMEO', 2_000_000_000n);
  expect(await rx.getopt('SO_RCVTIMEO')).toBe('2000000000');
});

test('TCP connects, is refused, and streams to end of file', async () => {
  const lab = await client({ paused: false });
  const open = (host) => lab.host(host).socket('inet6', 'stream');
  const [listener, socket, address] = [await open('b'), await open('a'), { address: B6, port: PORT }];
  expect(await errnoOf((await open('a')).connect(address))).toBe('ECONNREFUSED');
  await listener.bind({ port: PORT });
  await listener.listen();
  const [peer] = await Promise.all([listener.accept({ timeoutMs: -1 }), socket.connect(address)]);
  expect(await errnoOf((await open('a')).connect(address, { timeoutMs: 0 }))).toBe('EINPROGRESS');
  expect(await peer.getpeername()).toEqual(await socket.getsockname());
  expect(await socket.send('hello')).toBe(5);
  await socket.shutdown('write');
  expect((await take(peer, Infinity)).map(({ data }) => data).join('')).toBe('hello');
});

test('a blocking connect ends as it does on Linux', async () => {
  const lab = await client({ paused: false });
  const open = (host) => lab.host(host).socket('inet', 'stream');
  const [listener, socket, address] = [await open('b'), await open('a'), { address: B, port: PORT }];
  const together = (...calls) => Promise.all(calls.map(errnoOf));
  expect(await errnoOf(socket.connect(address))).toBe('ECONNREFUSED');
  await listener.bind({ port: PORT });
  await listener.listen();
  expect(await errnoOf(socket.connect(address))).toBeUndefined();
  expect(await errnoOf(socket.connect(address))).toBe('EISCONN');

  await lab.pause();
  const [twice, streamed, dissolved] = [await open('a'), await open('a'), await open('a')];
  const outcomes = Promise.all([
    together(twice.connect(address), twice.connect(address)),
    together(take(streamed, 1), streamed.connect({ ...address, port: 1 })),
    together(dissolved.connect(address), dissolved.connect({})),
  ]);
  await lab.advance('1ms');
  expect(await outcomes).toEqual([
    [undefined, undefined],
    ['ECONNREFUSED', 'ECONNABORTED'],
    ['EPIPE', undefined],
  ]);
});

test('a receive that waits on a datagram socket ends when that is shut for reading', async () => {
  const { tx } = await stampedPair(await client());
  const [message] = await Promise.all([tx.recv({ timeoutMs: -1 }), tx.shutdown('read')]);
  expect(message).toEqual({ data: Buffer.alloc(0), timestamps: {} });
  expect(await errnoOf(tx.recv())).toBe('EAGAIN');
});

test('packet and Unix addresses are carried', async () => {
  const lab = await client({ paused: false });
  const [a, b] = [lab.host('a'), lab.host('b')];
  const [tx, rx] = [await a.socket('packet', 'dgram'), await b.socket('packet', 'dgram', 0x88f7)];
  const mac = '01:1b:19:00:00:00';
  await rx.setopt('PACKET_ADD_MEMBERSHIP', { ifindex: 2, type: 0, mac });
  await rx.setopt('SO_ATTACH_FILTER', [{ code: 6, jt: 0, jf: 0, k: 3 }]);
  await tx.send('hello', { to: { ifindex: 2, protocol: 0x88f7, mac } });
  expect(await rx.recv({ timeoutMs: 1 })).toMatchObject({
    data: Buffer.from('hel'),
    from: { ifindex: 2, protocol: 0x88f7, mac: (await a.interface('eth0')).mac },
  });

  const [unix, path] = [await a.socket('unix', 'dgram'), '/run/x'];
  await unix.bind({ path });
  await unix.send('x', { to: { path } });
  expect((await unix.recv()).from).toEqual({ path });
  await lab.call('host.unlink', { host: 'a', path });
  expect(await lab.call('host.hasSocketFile', { host: 'a', path })).toEqual({ exists: false });
});

test('clocks are read and steered exactly', async () => {
  const lab = await client();
  const phc = lab.host('a').phc('eth0');
  const startNs = await phc.gettime();
  expect(startNs - (await lab.host('a').systemClock().gettime())).toBe(37_000_000_000n);
  await phc.settime(startNs + 10n);
  await phc.step(-3n);
  await phc.setFrequency(1000);
  await lab.advance(1_000_000_000n);
  expect(await phc.gettime()).toBe(startNs + 1_000_001_007n);
  expect((await phc.adjtime()).freq).toBe(65_536);
  const { clock } = await lab.call('phc.open', { host: 'a', index: 0, writable: false });
  expect((await lab.call('phc.getCaps', { clock })).maxAdjPpb).toBe(500_000_000);
  expect(await errnoOf(lab.call('clock.step', { clock, byNs: '1' }))).toBe('EACCES');
});

test('timers, epoll and link events work', async () => {
  const lab = await client();
  const { timer } = await lab.call('timer.open', { host: 'a' });
  const { epoll } = await lab.call('epoll.open', { host: 'a' });
  await lab.call('timer.settime', { timer, valueNs: '1000', intervalNs: '1000' });
  await lab.call('epoll.add', { epoll, file: timer, events: 'EPOLLIN' });
  const [ready] = await Promise.all([lab.call('epoll.wait', { epoll, timeoutMs: -1 }), lab.advance('3us')]);
  expect(ready).toEqual([{ file: timer, events: ['IN'] }]);
  expect(await lab.call('timer.read', { timer })).toEqual({ expiries: 3 });

  await lab.call('nic.watch', { host: 'a' });
  const [[change]] = await Promise.all([
    once(lab.events, 'nic.changed'),
    lab.host('a').setLink('eth0', { mtu: 9000 }),
  ]);
  expect(change).toMatchObject({ nic: 'a.eth0', mtu: 9000 });
});
