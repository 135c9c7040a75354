import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MSG, POLL } from '../../src/index.js';
import { B, B6, drainErrors, errnoOf, pair, PORT, send } from '../support/lab.js';

const STAMPS = ['TX_SOFTWARE', 'SOFTWARE', 'OPT_ID', 'OPT_TSONLY'];

function connected({ family = 'inet', flags = 0, receiveBuffer, ...options } = {}) {
  const { lab, a, b } = pair(options);
  const to = { address: family === 'inet' ? B : B6, port: PORT };
  const [client, listener] = [a.socket(family, 'stream'), b.socket(family, 'stream')];
  if (receiveBuffer) listener.setsockopt('SO_RCVBUF', receiveBuffer);
  listener.bind(to);
  listener.listen(1);
  expect(errnoOf(() => client.connect(to))).toBe('EINPROGRESS');
  lab.advance('1s');
  client.setsockopt('SO_TIMESTAMPING', flags);
  return { lab, a, b, client, listener, server: b.accept(listener) };
}

/** Writes all of `data`, then closes; returns what the other end read up to the end of file. */
function transfer({ lab, client, server }, data, { writeSize = Infinity, tick = '1ms' } = {}) {
  const parts = [];
  for (let at = 0, rounds = 0; rounds < 100_000; rounds++) {
    while (at < data.length && client.poll() & POLL.OUT)
      at += client.sendmsg({ data: data.subarray(at, at + writeSize) });
    if (at === data.length) errnoOf(() => client.shutdown('write'));
    lab.advance(tick);
    while (server.poll() & POLL.IN) {
      parts.push(server.recvmsg().data);
      if (parts.at(-1).length === 0) return Buffer.concat(parts);
    }
  }
  throw new Error('the transfer stalled');
}

const pattern = (length) => Buffer.from(Uint8Array.from({ length }, (_, i) => (i * 7) % 251));
const stages = (socket) => drainErrors(socket).map(({ error }) => `${error.stage} ${error.id}`);
const statsOf = (message) =>
  Object.fromEntries(
    message.control.find(({ stats }) => stats).stats.map(({ name, value }) => [name, value]),
  );

/** Drops the frames from a to b for which `drops(n)` holds, counted from 0. */
function dropping(lab, drops) {
  let seen = 0;
  return lab.links[0].crossings.add((crossing, next) =>
    crossing.forward && drops(seen++) ? undefined : next(crossing),
  );
}

test.each(['inet', 'inet6'])('a megabyte crosses whole over %s, in frames that fit the MTU', (family) => {
  const setup = connected({ family });
  let longest = 0;
  setup.lab.nics.get('a.eth0').tap.on(({ frame }) => (longest = Math.max(longest, frame.bytes.length)));
  const data = pattern(1 << 20);
  expect(transfer(setup, data).equals(data)).toBe(true);
  expect(longest).toBe(1514);
});

test('loss, duplication and reordering in both directions never damage the stream', () => {
  fc.assert(
    fc.property(
      fc.nat(),
      fc.integer({ min: 1, max: 200_000 }),
      fc.integer({ min: 100, max: 70_000 }),
      fc.constantFrom(2000, 65_536),
      (seed, length, writeSize, receiveBuffer) => {
        const setup = connected({ receiveBuffer });
        const noise = setup.lab.sim.noise(`trouble ${seed}`);
        setup.lab.links[0].crossings.add((crossing, next) => {
          if (noise.chance(0.05)) return;
          if (noise.chance(0.05)) next(crossing);
          next(noise.chance(0.1) ? { ...crossing, delayNs: 100_000n } : crossing);
        });
        const data = pattern(length);
        expect(transfer(setup, data, { writeSize, tick: '50ms' }).equals(data)).toBe(true);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});

describe('stamps', () => {
  test('ids count bytes, and the ACK stamp comes a round trip later', () => {
    const { lab, client } = connected({ flags: [...STAMPS, 'TX_SCHED', 'TX_ACK'], link: { delay: '1ms' } });
    send(client, pattern(5000));
    lab.advance('100ms');
    const messages = drainErrors(client);
    expect(messages.map(({ error }) => `${error.stage} ${error.id}`)).toEqual([
      'SCHED 4999',
      'SND 4999',
      'ACK 4999',
    ]);
    expect(Number(messages[2].timestamps.software - messages[1].timestamps.software) / 1e6).toBeCloseTo(
      2.05,
      1,
    );
  });

  test('hardware stamps mark the segment with the last byte, both ways', () => {
    const { lab, a, b, client, server } = connected({ flags: ['TX_HARDWARE', 'RAW_HARDWARE'] });
    for (const host of [a, b]) host.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
    server.setsockopt('SO_TIMESTAMPING', ['RX_HARDWARE', 'RAW_HARDWARE']);
    send(client, pattern(4000));
    lab.advance('10ms');
    expect(drainErrors(client).map(({ timestamps }) => timestamps.hardware + 500n)).toEqual([
      server.recvmsg().timestamps.hardware,
    ]);
  });

  test.each([
    ["Nagle's rule joins writes and keeps the last stamp", {}, 0, ['SND 0', 'SND 2']],
    ['TCP_NODELAY keeps each', { TCP_NODELAY: 1 }, 0, ['SND 0', 'SND 1', 'SND 2']],
    ['MSG_EOR keeps each', {}, MSG.EOR, ['SND 0', 'SND 1', 'SND 2']],
    ['TCP_CORK joins all, until its ceiling', { TCP_CORK: 1 }, 0, ['SND 2']],
  ])('%s', (_, options, flags, expected) => {
    const { lab, client } = connected({ flags: STAMPS });
    for (const [name, value] of Object.entries(options)) client.setsockopt(name, value);
    for (let i = 0; i < 3; i++) send(client, 'x', { flags });
    lab.advance('300ms');
    expect(stages(client)).toEqual(expected);
  });

  test.each([
    [[], 14],
    [['OPT_ID_TCP'], 4],
  ])('with 10 bytes unacknowledged, OPT_ID and %j starts a 5-byte write at id %i', (flags, id) => {
    const { lab, client } = connected();
    send(client, pattern(10));
    client.setsockopt('SO_TIMESTAMPING', [...STAMPS, ...flags]);
    send(client, pattern(5));
    lab.advance('10ms');
    expect(stages(client)).toEqual([`SND ${id}`]);
  });

  test('a retransmission is stamped again, and counted', () => {
    const { lab, client } = connected({ flags: [...STAMPS, 'TX_ACK', 'OPT_STATS'] });
    dropping(lab, (n) => n === 0);
    send(client, pattern(100));
    lab.advance('1s');
    const messages = drainErrors(client);
    expect(messages.map(({ error }) => error.stage)).toEqual(['SND', 'SND', 'ACK']);
    expect(statsOf(messages[2])).toMatchObject({
      TOTAL_RETRANS: 1,
      BYTES_SENT: 200,
      BYTES_RETRANS: 100,
      DATA_SEGS_OUT: 2,
      TTL: 64,
    });
    expect(statsOf(messages[2]).BUSY / 1000).toBeCloseTo(200, 0);
  });
});

describe('OPT_STATS', () => {
  const flags = ['TX_ACK', 'SOFTWARE', 'OPT_TSONLY', 'OPT_STATS'];

  test('the round trip is the link’s, and three duplicate ACKs mend a loss without a timeout', () => {
    const { lab, client } = connected({ flags, link: { delay: '5ms' } });
    dropping(lab, (n) => n === 2);
    send(client, pattern(14_480));
    lab.advance('100ms');
    const stats = statsOf(drainErrors(client)[0]);
    expect(stats).toMatchObject({ TOTAL_RETRANS: 1, TIMEOUT_REHASH: 0, RWND_LIMITED: 0, SNDBUF_LIMITED: 0 });
    expect(stats.MIN_RTT / 1000).toBeCloseTo(10, 1);
    expect(stats.SND_SSTHRESH).toBeLessThan(10);
  });

  test('a reader that sleeps shows as time limited by the receive window', () => {
    const { lab, client, server } = connected({ flags, receiveBuffer: 4000 });
    send(client, pattern(12_000));
    lab.advance('3s');
    expect(server.queuedBytes('in')).toBeLessThanOrEqual(8128);
    server.recvmsg();
    lab.advance('100ms');
    expect(statsOf(drainErrors(client)[0]).RWND_LIMITED / 1e6).toBeCloseTo(3, 1);
  });

  test('a small send buffer shows as time limited by it', () => {
    const { lab, client } = connected({ flags, link: { delay: '5ms' } });
    client.setsockopt('SO_SNDBUF', 2896);
    expect(send(client, pattern(20_000))).toBe(5792);
    lab.advance('100ms');
    expect(statsOf(drainErrors(client)[0]).SNDBUF_LIMITED / 1000).toBeCloseTo(10, 0);
  });
});

describe('failures', () => {
  test.each([
    ['a closed port', B, '1ms', 111],
    ['an address that nobody has', '192.0.2.9', '4s', 113],
  ])('connecting to %s', (_, address, wait, errno) => {
    const { lab, a } = pair();
    const client = a.socket('inet', 'stream');
    errnoOf(() => client.connect({ address, port: PORT }));
    expect(client.poll()).toBe(0);
    lab.advance(wait);
    expect([client.poll() & (POLL.OUT | POLL.ERR), client.getsockopt('SO_ERROR')]).toEqual([
      POLL.OUT | POLL.ERR,
      errno,
    ]);
  });

  test('a second connection between the same ports is refused, and leaves its socket as it was', () => {
    const { a } = connected();
    const local = { address: '0.0.0.0', port: 7000 };
    const sockets = [a.socket('inet', 'stream'), a.socket('inet', 'stream')];
    const errnos = sockets.map((socket) => {
      socket.setsockopt('SO_REUSEADDR', 1);
      socket.bind(local);
      return errnoOf(() => socket.connect({ address: B, port: PORT }));
    });
    expect([errnos, sockets[1].getsockname()]).toEqual([['EINPROGRESS', 'EADDRNOTAVAIL'], local]);
  });

  test('SO_PEERSEC cannot be set', () => {
    expect(errnoOf(() => connected().client.setsockopt('SO_PEERSEC', 'x'))).toBe('ENOPROTOOPT');
  });

  test('closing with unread data resets the peer', () => {
    const { lab, client, server } = connected();
    send(client);
    lab.advance('1ms');
    server.close();
    lab.advance('1ms');
    expect([errnoOf(() => client.recvmsg()), errnoOf(() => send(client))]).toEqual(['ECONNRESET', 'EPIPE']);
  });

  test('a silent peer times out after about a quarter of an hour', () => {
    const { lab, client } = connected();
    dropping(lab, () => true);
    send(client);
    lab.advance('15m');
    expect(client.poll() & POLL.ERR).toBe(0);
    lab.advance('1m');
    expect(errnoOf(() => send(client))).toBe('ETIMEDOUT');
  });

  test('TIME-WAIT holds the port for a minute, then nothing is left on the timeline', () => {
    const { lab, b, client, listener, server } = connected();
    const bind = () => errnoOf(() => b.socket('inet', 'stream').bind({ address: B, port: PORT }));
    for (const socket of [listener, server, client]) {
      socket.close();
      lab.advance('1ms');
    }
    expect(bind()).toBe('EADDRINUSE');
    lab.advance('60s');
    expect([bind(), lab.sim.timeline.nextAtNs]).toEqual([undefined, undefined]);
  });
});
