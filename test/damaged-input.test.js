import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NETLINK_FAMILIES } from '../src/abi/netlink/families.js';
import { NetlinkSocket } from '../src/abi/netlink/socket.js';
import { emitMessage } from '../src/abi/netlink/message.js';
import { createLab, InputError, parseScenario } from '../src/index.js';
import { Noise } from '../src/sim/noise.js';
import { addBytes, finishChecksum } from '../src/wire/checksum.js';
import { layoutOf } from '../src/wire/classify.js';
import { parseIpPacket, transportChecksum } from '../src/wire/ip.js';
import { METHODS } from '../src/server/calls/index.js';
import { CIPHERS, ipsecHosts, ipsecPair } from './support/ipsec.js';
import { A, A6, B, B6, drain, errnoOf, pairScenario, PORT, send } from './support/lab.js';
import { serve } from './support/server.js';

const ROUNDS = Number(process.env.DAMAGE_ROUNDS ?? 1);

/** A copy with a few bytes changed, mostly in the headers, and sometimes cut short. */
function damage(bytes, noise, shortest = 0) {
  const copy = Buffer.from(bytes);
  for (let left = 1 + noise.below(3); left > 0; left--) {
    copy[noise.below(noise.chance(0.7) ? Math.min(copy.length, 100) : copy.length)] = [
      0,
      0xff,
      1,
      noise.uint32(),
    ][noise.below(4)];
  }
  return noise.chance(0.2) ? copy.subarray(0, shortest + noise.below(copy.length - shortest)) : copy;
}

/** Mends the checksums, so that the damage reaches the parsers behind them. */
function withChecksums(frame) {
  const { etherType, networkAt, transportAt } = layoutOf(frame);
  if (etherType === 0x0800 && transportAt >= networkAt + 20 && transportAt <= frame.length) {
    frame.writeUInt16BE(0, networkAt + 10);
    frame.writeUInt16BE(finishChecksum(addBytes(0, frame, networkAt, transportAt)), networkAt + 10);
  }
  const ip = parseIpPacket(frame, networkAt);
  const at = { 1: 2, 6: 16, 17: 6, 58: 2 }[ip?.protocol];
  if (at === undefined || ip.payload.length < at + 2) return frame;
  ip.payload.writeUInt16BE(0, at);
  ip.payload.writeUInt16BE(
    ip.protocol === 1
      ? finishChecksum(addBytes(0, ip.payload))
      : transportChecksum(ip, ip.protocol, ip.payload),
    at,
  );
  return frame;
}

/** Makes UDP, fragments, ICMP errors and TCP flow from a to b, over both IP versions. */
function chatter(lab) {
  for (const [family, any, address] of [
    ['inet', '0.0.0.0', B],
    ['inet6', '::', B6],
  ]) {
    const [udp, tcp, receiver, listener] = [
      ['a', 'dgram'],
      ['a', 'stream'],
      ['b', 'dgram'],
      ['b', 'stream'],
    ].map(([host, type]) => lab.host(host).socket(family, type));
    for (const socket of [receiver, listener]) {
      socket.setsockopt('SO_REUSEPORT', 1);
      socket.bind({ address: any, port: PORT + 1 });
    }
    listener.listen(100);
    receiver.setsockopt(family === 'inet' ? 'IP_RECVERR' : 'IPV6_RECVERR', 1);
    errnoOf(() => tcp.connect({ address, port: PORT + 1 }));
    for (const size of [10, 3000])
      errnoOf(() => send(udp, Buffer.alloc(size), { to: { address, port: PORT + 1 } }));
    errnoOf(() => send(receiver, 'x', { to: { address: family === 'inet' ? A : A6, port: 1 } }));
    lab.advance('10ms');
    errnoOf(() => send(tcp, Buffer.alloc(4000)));
  }
}

const ptp = (role, options) => ({ ptp: { role, ...options } });

test.each([
  ['plain traffic and PTP', { a: ptp('server'), b: ptp('client') }, 'e2e-transparent'],
  [
    'peer-delay PTP in Ethernet',
    {
      a: ptp('server', { transport: 'l2', delayMechanism: 'p2p' }),
      b: ptp('auto', { transport: 'l2', delayMechanism: 'p2p' }),
    },
    'p2p-transparent',
  ],
  ['ESP in software', ipsecHosts({ mode: 'tunnel', sa: CIPHERS['AES-CBC with HMAC-SHA-256'] }), 'bridge'],
  ['ESP under crypto offload', ipsecHosts({ path: 'crypto', sa: { esn: true } }), 'bridge'],
  ['ESP under packet offload', ipsecHosts({ path: 'packet', mode: 'tunnel' }), 'bridge'],
])('damaged frames of %s crash nothing', (title, hosts, mode) => {
  const links = ['a', 'b'].map((name) => ({ between: [`${name}.eth0`, 'sw'] }));
  const lab = createLab(pairScenario({ ...hosts, switches: { sw: { mode } }, links }));
  const noise = new Noise(ROUNDS, title);
  const frames = [];
  const stop = lab.nics
    .get('a.eth0')
    .tap.on(({ frame, direction }) => direction === 'out' && frames.push(frame.bytes));
  const watchers = [
    ['packet', 'raw', 3],
    ['inet', 'raw', 17],
    ['inet6', 'raw', 58],
  ].map((kind) => lab.host('b').socket(...kind));
  chatter(lab);
  lab.advance('8s');
  stop();
  let seen = 0;
  for (let round = 0; round < 6000 * ROUNDS; round++) {
    const bytes = withChecksums(damage(frames[noise.below(frames.length)], noise, 14));
    lab.links[0].ends[1].receive({ id: 0, bytes });
    lab.advance('1ms');
    for (const socket of watchers) errnoOf(() => (seen += drain(socket).length));
  }
  expect(seen).toBeGreaterThan(3000);
});

test.each(Object.keys(NETLINK_FAMILIES))(
  'damaged requests to netlink protocol %s get an answer or none',
  (protocol) => {
    const { lab, a } = ipsecPair({ path: 'crypto', sa: { esn: true, context: 'web' } });
    const socket = new NetlinkSocket({ host: a, nextId: () => 1 }, 'raw', Number(protocol));
    socket.bind({ portId: 0, groups: 0x1f });
    const ask = (data) => (
      socket.sendmsg({ data }),
      lab.advance('1ms'),
      drain(socket).map((reply) => reply.data)
    );
    const types = Object.keys(NETLINK_FAMILIES[protocol].requests).map(Number);
    const request = (type, flags, payload) => emitMessage({ type, flags, sequence: 1, portId: 0, payload });
    // What the kernel says of its own objects makes a well-formed request.
    const payloads = types
      .filter((type) => [18, 21, 22, 26].includes(type))
      .flatMap((type) => ask(request(type, 0x301, Buffer.alloc(16))))
      .map((reply) => reply.subarray(16));
    payloads.push(Buffer.alloc(300));
    const noise = new Noise(ROUNDS, protocol);
    let answers = 0;
    for (let round = 0; round < 5000 * ROUNDS; round++) {
      const payload = Buffer.from(payloads[noise.below(payloads.length)]);
      payload[noise.below(payload.length)] = noise.uint32();
      answers += ask(
        damage(request(types[noise.below(types.length)], [5, 0x105, 0x301][noise.below(3)], payload), noise),
      ).length;
    }
    expect(answers).toBeGreaterThan(2000);
  },
);

test('any JSON as any param gets a result or a named error, never an internal one', async () => {
  const { exchange, call } = await (await serve(pairScenario(ipsecHosts()))).bare();
  const plausible = fc.constantFrom(
    'a',
    'b',
    'a.eth0',
    'lo',
    B,
    B6,
    'inet',
    'packet',
    'dgram',
    'stream',
    'raw',
    'SO_TIMESTAMPING',
    'SO_ATTACH_FILTER',
    'IP_ADD_MEMBERSHIP',
    'ON',
    'ALL',
    'AAAA',
    '1',
    '-1',
    '1ms',
    'step',
    0,
    1,
    2,
    3,
    4,
    -1,
    0.5,
    2 ** 31,
    true,
    [],
    {},
  );
  const names = Object.keys(METHODS).filter((name) => !/^(time|lab|host\.exit)/.test(name));
  const requests = fc.constantFrom(...names).chain((method) => {
    const { properties, required = [] } = METHODS[method].params;
    const fields = Object.keys(properties).map((key) => [
      key,
      fc.oneof({ arbitrary: plausible, weight: 8 }, { arbitrary: fc.jsonValue({ maxDepth: 2 }), weight: 1 }),
    ]);
    return fc.record({
      method: fc.constant(method),
      params: fc.record(Object.fromEntries(fields), { requiredKeys: required }),
    });
  });
  for (const type of ['dgram', 'stream']) await call('socket.open', { host: 'a', family: 'inet', type });
  await call('socket.open', { host: 'a', family: 'packet', type: 'raw' });
  const batch = fc
    .sample(requests, { seed: ROUNDS, numRuns: 9000 })
    .filter(
      ({ method, params }) => !params.timeoutMs && !/sleep|connect|close|stream|subscribe|watch/.test(method),
    );
  const replies = await exchange(batch.map((request, id) => ({ jsonrpc: '2.0', id, ...request })));
  expect(
    replies.filter(({ error }) => error?.code === -32_603).map(({ id, error }) => [batch[id], error.message]),
  ).toEqual([]);
  expect(replies.filter(({ result }) => result).length).toBeGreaterThan(200);
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(fc.string(), fc.json()),
      async (frame) => void expect([await exchange(frame)].flat()[0].error.code).toBeLessThan(-32_000),
    ),
    { seed: ROUNDS },
  );
});

test('a damaged scenario builds, or is refused with an InputError', () => {
  const { a, b } = ipsecHosts({ path: 'packet' });
  const scenario = pairScenario({
    a: {
      ...a,
      ...ptp('server'),
      clock: { offset: '1ms' },
      vlans: { v: { nic: 'eth0', id: 5 } },
      routes: [{ to: '0.0.0.0/0', nic: 'eth0', via: B }],
    },
    b,
    start: '2026-01-01T00:00:00Z',
    link: { jitter: '5ns', variation: { distribution: 'gamma', mean: '1us', deviation: '1us' } },
    traffic: [{ from: 'a', to: B, rate: '1Mbps' }],
    events: [{ fault: 'step', clock: 'a', by: '1s', at: '1ms' }],
  });
  const text = Buffer.from(JSON.stringify(scenario, null, 1));
  const noise = new Noise(ROUNDS, 'scenario');
  const outcomes = { built: 0, refused: 0 };
  for (let round = 0; round < 300 * ROUNDS; round++) {
    const copy = Buffer.from(text);
    copy[noise.below(copy.length)] = '0919-.e:a *&!{["\n'.charCodeAt(noise.below(17));
    try {
      createLab(parseScenario(copy)).advance('10ms');
      outcomes.built++;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      outcomes.refused++;
    }
  }
  expect(Math.min(outcomes.built, outcomes.refused)).toBeGreaterThan(20);
});
