import { describe, expect, test } from 'vitest';
import { MSG, POLL } from '../../src/index.js';
import { A, A6, B, B6, drain, drainErrors, errnoOf, pair, PORT, send, udpPair } from '../support/lab.js';

function bound(host, family, address, options = {}) {
  const socket = host.socket(family, 'dgram');
  for (const [name, value] of Object.entries(options)) socket.setsockopt(name, value);
  socket.bind({ address, port: PORT });
  return socket;
}

describe.each([
  ['inet', 'IP', '0.0.0.0', A, B, '224.0.1.129', '192.0.2.9'],
  ['inet6', 'IPV6', '::', A6, B6, 'ff0e::181', '2001:db8::9'],
])('%s', (family, level, any, addressA, addressB, group, nobody) => {
  test('a large datagram crosses in fragments, and only the first is stamped', () => {
    const { lab, tx, rx } = udpPair({
      family,
      txFlags: ['TX_HARDWARE', 'RAW_HARDWARE'],
      rxFlags: ['RAW_HARDWARE'],
    });
    const data = Buffer.from(Array.from({ length: 5000 }, (_, i) => i % 251));
    send(tx, data);
    lab.advance('1ms');
    const stamps = drainErrors(tx);
    const message = rx.recvmsg();
    expect([message.data.equals(data), message.from.address, stamps.length]).toEqual([true, addressA, 1]);
    expect(message.timestamps.hardware - stamps[0].timestamps.hardware).toBe(500n);
  });

  test.each([
    [1, 1],
    [0, 0],
  ])('multicast with MULTICAST_LOOP %i reaches %i local socket', (loop, local) => {
    const { lab, a, b } = pair();
    const join = { [`${level}_ADD_MEMBERSHIP`]: { group, ifindex: 2 } };
    const sockets = [
      bound(a, family, any, { ...join, [`${level}_MULTICAST_LOOP`]: loop }),
      bound(b, family, any, join),
    ];
    send(sockets[0], 'x', { to: { address: group, port: PORT } });
    lab.advance('1ms');
    expect(sockets.map((socket) => drain(socket).length)).toEqual([local, 1]);
    sockets[1].setsockopt(`${level}_DROP_MEMBERSHIP`, { group });
    send(sockets[0], 'x', { to: { address: group, port: PORT } });
    lab.advance('1ms');
    expect(drain(sockets[1])).toEqual([]);
  });

  test('a closed port fails the next call of a connected socket', () => {
    const { lab, tx, rx } = udpPair({ family });
    rx.close();
    send(tx);
    lab.advance('1ms');
    expect([tx.poll() & POLL.ERR, errnoOf(() => send(tx)), errnoOf(() => send(tx))]).toEqual([
      POLL.ERR,
      'ECONNREFUSED',
      undefined,
    ]);
  });

  test('a host that does not answer is reported after three seconds', () => {
    const { lab, a } = pair();
    const socket = bound(a, family, any, { [`${level}_RECVERR`]: 1 });
    send(socket, 'lost', { to: { address: nobody, port: 9 } });
    lab.advance('2.9s');
    expect(drainErrors(socket)).toEqual([]);
    lab.advance('0.2s');
    expect(drainErrors(socket)).toMatchObject([
      {
        data: Buffer.from('lost'),
        from: { address: nobody, port: 9 },
        error: { errno: 'EHOSTUNREACH', offender: { address: addressA } },
      },
    ]);
  });

  test('PKTINFO names the interface and the destination', () => {
    const { lab, tx, rx } = udpPair({ family });
    rx.setsockopt(family === 'inet' ? 'IP_PKTINFO' : 'IPV6_RECVPKTINFO', true);
    send(tx);
    lab.advance('1ms');
    expect(rx.recvmsg().control).toMatchObject([{ type: `${level}_PKTINFO`, ifindex: 2, address: addressB }]);
  });
});

test('an IPv6 socket takes IPv4 as mapped addresses, unless it is V6ONLY', () => {
  for (const [only, expected] of [
    [0, [`::ffff:${A}`]],
    [1, []],
  ]) {
    const { lab, a, b } = pair();
    const receiver = bound(b, 'inet6', '::', { IPV6_V6ONLY: only });
    send(a.socket('inet', 'dgram'), 'x', { to: { address: B, port: PORT } });
    lab.advance('1ms');
    expect(drain(receiver).map(({ from }) => from.address)).toEqual(expected);
  }
});

test('SO_BINDTODEVICE keeps out other interfaces, and lets two sockets share a port', () => {
  const { lab, a, b } = pair();
  const sockets = ['lo', 'eth0'].map((name) => bound(b, 'inet', '0.0.0.0', { SO_BINDTODEVICE: name }));
  send(a.socket('inet', 'dgram'), 'x', { to: { address: B, port: PORT } });
  lab.advance('1ms');
  expect(sockets.map((socket) => drain(socket).length)).toEqual([0, 1]);
});

test('MSG_MORE joins sends into one datagram with one id', () => {
  const { lab, tx, rx } = udpPair({ txFlags: ['TX_SOFTWARE', 'SOFTWARE', 'OPT_ID'] });
  for (const flags of [MSG.MORE, MSG.MORE, 0, 0]) send(tx, 'x', { flags });
  lab.advance('1ms');
  expect([drain(rx).map(({ data }) => `${data}`), drainErrors(tx).map(({ error }) => error.id)]).toEqual([
    ['xxx', 'x'],
    [0, 1],
  ]);
});

test('a full send buffer says EAGAIN until the NIC has drained it', () => {
  const { lab, tx } = udpPair();
  let sent = 0;
  while (!errnoOf(() => send(tx))) sent++;
  expect([sent, tx.poll() & POLL.OUT]).toEqual([212_992 / 832, 0]);
  lab.advance('1ms');
  expect(tx.poll() & POLL.OUT).toBe(POLL.OUT);
});

test('errors of bind and send', () => {
  const { lab, a } = pair();
  const socket = bound(a, 'inet', A);
  const user = lab.attach('a', { name: 'user', privileged: false });
  expect(
    [
      () => bound(a, 'inet', '0.0.0.0'),
      () => bound(a, 'inet', B),
      () => user.socket('inet', 'dgram').bind({ address: A, port: 319 }),
      () => send(socket),
      () => send(socket, 'x', { to: { address: '198.51.100.1', port: 1 } }),
      () => send(socket, 'x', { to: { address: '192.0.2.255', port: 1 } }),
      () => send(socket, Buffer.alloc(65_508), { to: { address: B, port: 1 } }),
      () => (socket.close(), send(socket)),
      () => bound(a, 'inet', A),
    ].map(errnoOf),
  ).toEqual([
    'EADDRINUSE',
    'EADDRNOTAVAIL',
    'EACCES',
    'EDESTADDRREQ',
    'ENETUNREACH',
    'EACCES',
    'EMSGSIZE',
    'EBADF',
    undefined,
  ]);
});

test('Unix datagram names belong to one host, and outlive their socket', () => {
  const { a, b } = pair();
  const to = { path: '/var/run/ptp4l' };
  const [server, client] = [a.socket('unix', 'dgram'), a.socket('unix', 'dgram')];
  server.bind(to);
  client.bind({ path: '/tmp/client' });
  send(client, 'hello', { to });
  expect(server.recvmsg()).toMatchObject({ data: Buffer.from('hello'), from: { path: '/tmp/client' } });
  server.close();
  expect(
    [
      () => send(b.socket('unix', 'dgram'), 'x', { to }),
      () => send(client, 'x', { to }),
      () => a.socket('unix', 'dgram').bind(to),
      () => (a.unlink(to.path), a.socket('unix', 'dgram').bind(to)),
    ].map(errnoOf),
  ).toEqual(['ENOENT', 'ECONNREFUSED', 'EADDRINUSE', undefined]);
});

test("IP_MULTICAST_IF takes any IPv4 address beside an index, but only the host's own can send", () => {
  const socket = pair().a.socket('inet', 'dgram');
  const outcome = (address) => [
    errnoOf(() => socket.setsockopt('IP_MULTICAST_IF', { ifindex: 2, address })),
    errnoOf(() => send(socket, 'x', { to: { address: '224.0.1.129', port: PORT } })),
  ];
  expect([B, A, A6, 'eth0'].map(outcome)).toEqual([
    [undefined, 'ENETUNREACH'],
    [undefined, undefined],
    ['EINVAL', undefined],
    ['EINVAL', undefined],
  ]);
});

test('a Unix socket ignores MSG_ERRQUEUE, and no other flag', () => {
  const socket = pair().a.socket('unix', 'dgram');
  socket.bind({ path: '/tmp/self' });
  send(socket, 'x', { to: socket.getsockname() });
  expect(`${socket.recvmsg({ flags: MSG.ERRQUEUE | MSG.PEEK }).data}`).toBe('x');
  expect(drain(socket)).toHaveLength(1);
});

test.each([
  [0, 1, 2, 3],
  [3, 2, 1, 0],
  [1, 2, 0, 3],
  [2, 0, 3, 1],
])('sockets leave a shared port in the order %i %i %i %i, and the others still receive', (...order) => {
  const { lab, a, b } = pair();
  const sender = bound(a, 'inet', A, { SO_BROADCAST: 1 });
  const sockets = order.map(() => bound(b, 'inet', '0.0.0.0', { SO_REUSEADDR: 1 }));
  for (const leaving of order) {
    expect(errnoOf(() => bound(b, 'inet', '0.0.0.0'))).toBe('EADDRINUSE');
    sockets[leaving].close();
    for (const address of [B, '192.0.2.255']) send(sender, 'x', { to: { address, port: PORT } });
    lab.advance('1ms');
    // All get the broadcast, and the newest gets the unicast too.
    const open = sockets.filter(({ closed }) => !closed);
    expect(open.map((socket) => drain(socket).length)).toEqual(
      open.map((socket) => (socket === open.at(-1) ? 2 : 1)),
    );
  }
  expect(errnoOf(() => bound(b, 'inet', '0.0.0.0'))).toBeUndefined();
});
