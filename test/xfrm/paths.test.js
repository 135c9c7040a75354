import { describe, expect, test } from 'vitest';
import { createLab, POLL } from '../../src/index.js';
import { CIPHERS, counted, ipsecHosts, ipsecPair, SPI } from '../support/ipsec.js';
import {
  A,
  A6,
  B,
  drain,
  drainErrors,
  errnoOf,
  pair,
  pairScenario,
  PORT,
  send,
  udpPair,
} from '../support/lab.js';

const PATHS = ['software', 'crypto', 'packet'];
const SECRET = 'attack at dawn';
const HARDWARE = { txFlags: ['TX_HARDWARE', 'RAW_HARDWARE'], rxFlags: ['RX_HARDWARE', 'RAW_HARDWARE'] };
const TO_B = { destination: B, spi: SPI.toB };

function exchange(setup, data = SECRET) {
  send(setup.tx, data);
  setup.lab.advance('1ms');
  return drain(setup.rx);
}

describe.each(PATHS)('the %s path', (path) => {
  test.each([
    ['transport', 'inet', 'inet'],
    ['transport', 'inet6', 'inet6'],
    ['tunnel', 'inet', 'inet'],
    ['tunnel', 'inet6', 'inet6'],
    ['tunnel', 'inet', 'inet6'],
    ['tunnel', 'inet6', 'inet'],
  ])('carries UDP in %s mode, %s in %s, with exact hardware stamps', (mode, family, outer) => {
    const setup = ipsecPair({ path, mode, family, outer }, HARDWARE);
    const [message] = exchange(setup);
    expect([`${message.data}`, setup.wire.length, setup.wire[0].includes(SECRET)]).toEqual([
      SECRET,
      1,
      false,
    ]);
    expect(message.timestamps.hardware - drainErrors(setup.tx)[0].timestamps.hardware).toBe(500n);
    expect(message.securityPath).toEqual([
      {
        reqid: 7,
        spi: SPI.toB,
        family: outer,
        remoteAddress: outer === 'inet' ? A : A6,
        cryptoDone: path !== 'software',
      },
    ]);
    expect([counted(setup.a), counted(setup.b), setup.lab.findings()]).toEqual([{}, {}, []]);
  });

  test.each([
    ['a replayed frame', (frame) => frame, 'XfrmInStateSeqError', { replay: 1 }],
    [
      'a flipped bit',
      (frame) => ((frame[41] += 1), (frame[60] ^= 1), frame),
      'XfrmInStateProtoError',
      { integrity: 1 },
    ],
    ['an unknown SPI', (frame) => ((frame[34] = 0x77), frame), 'XfrmInNoStates', {}],
  ])('drops %s', (_, damage, counter, drops) => {
    const setup = ipsecPair({ path });
    exchange(setup);
    setup.inject(damage(Buffer.from(setup.wire[0])));
    expect([drain(setup.rx), counted(setup.b)]).toEqual([[], { [counter]: 1 }]);
    expect(setup.b.xfrm.getSa(TO_B).drops).toEqual({ replayWindow: 0, replay: 0, integrity: 0, ...drops });
    expect(exchange(setup)).toHaveLength(1);
  });

  test('drops cleartext against a policy', () => {
    const setup = ipsecPair({ path });
    setup.a.xfrm.flushPolicies();
    expect([exchange(setup), counted(setup.b)]).toEqual([[], { XfrmInTmplMismatch: 1 }]);
  });

  test('crosses 2^32 with extended sequence numbers', () => {
    const start = 2 ** 32 - 4;
    const setup = ipsecPair({ path, sa: { esn: true, sequence: start, outSequence: start } });
    expect(Array.from({ length: 6 }, () => exchange(setup).length)).toEqual(Array(6).fill(1));
    expect(setup.b.xfrm.getSa(TO_B).replay.sequence).toBe(2n ** 32n + 3n);
    expect(setup.lab.nics.get('b.eth0').offload.counters.esnAdvances).toBe(path === 'crypto' ? 1 : 0);
  });

  test('carries TCP in segments that need no fragments', () => {
    const { lab, a, b, wire } = ipsecPair({ path, mode: 'tunnel' });
    const [client, listener] = [a.socket('inet', 'stream'), b.socket('inet', 'stream')];
    listener.bind({ address: B, port: PORT });
    listener.listen(1);
    errnoOf(() => client.connect({ address: B, port: PORT }));
    lab.advance('1ms');
    send(client, Buffer.alloc(20_000));
    lab.advance('10ms');
    expect(listener.accept().recvmsg().length).toBe(20_000);
    expect([Math.max(...wire.map(({ length }) => length)), wire.some((frame) => frame[20] & 0x20)]).toEqual([
      1514,
      false,
    ]);
  });

  test('a PTP filter cannot see inside, and the finding says so', () => {
    const setup = ipsecPair({ path }, HARDWARE);
    const rx = setup.b.socket('inet', 'dgram');
    rx.bind({ address: B, port: 319 });
    rx.setsockopt('SO_TIMESTAMPING', HARDWARE.rxFlags);
    setup.b.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'PTP_V2_EVENT' });
    send(setup.tx, Buffer.concat([Buffer.of(0, 2)], 44), { to: { address: B, port: 319 } });
    setup.lab.advance('1ms');
    expect(rx.recvmsg().timestamps).toEqual({});
    expect(setup.lab.findings()).toMatchObject([
      { code: 'rx-filter-miss', message: expect.stringMatching(/inside ESP.*FILTER_ALL/) },
    ]);
  });
});

test.each([
  // What SCHED and SND loop back (length, in the clear, IP protocol), and when SCHED and the wire follow the send.
  ['software', [90, false, 50], [90, false, 50], 2028n, 3028n],
  ['crypto', [72, true, 50], [90, true, 50], 0n, 1300n],
  ['packet', [56, true, 17], [56, true, 17], 0n, 1600n],
])('stamps on the %s path', (path, scheduled, sent, schedulerNs, wireNs) => {
  const setup = ipsecPair(
    { path },
    { txFlags: ['TX_SCHED', 'TX_SOFTWARE', 'TX_HARDWARE', 'OPT_TX_SWHW', 'SOFTWARE', 'RAW_HARDWARE'] },
  );
  const startNs = setup.a.clockGettime('REALTIME');
  exchange(setup);
  const messages = drainErrors(setup.tx);
  expect(messages.map(({ data }) => [data.length, data.includes(SECRET), data[23]])).toEqual([
    scheduled,
    sent,
    sent,
  ]);
  expect(
    messages.map(
      ({ timestamps }) => (timestamps.software ?? timestamps.hardware - 37n * 10n ** 9n) - startNs,
    ),
  ).toEqual([schedulerNs, schedulerNs, wireNs]);
});

test.each(Object.keys(CIPHERS))('%s carries a datagram that needs fragments', (cipher) => {
  expect(exchange(ipsecPair({ sa: CIPHERS[cipher] }), Buffer.alloc(4000, 1))[0].data).toEqual(
    Buffer.alloc(4000, 1),
  );
});

describe('when the NIC cannot', () => {
  const build = (ipsec, profile) => createLab(pairScenario({ ...ipsecHosts(ipsec), nic: { profile } }));

  test('crypto offload falls back to software, and packet offload is an error', () => {
    expect(build({ path: 'crypto' }, 'i210').host('a').xfrm.getSa(TO_B).offload).toBeUndefined();
    expect(build({ path: 'crypto' }, 'ideal').host('a').xfrm.getSa(TO_B).offload).toMatchObject({
      device: 'eth0',
      type: 'crypto',
    });
    expect(() => build({ path: 'packet' }, 'i210')).toThrow(
      /sas\[0\]: EINVAL: eth0 has no IPsec packet offload/,
    );
    expect(() => build({ path: 'crypto', sa: CIPHERS['AES-CBC with HMAC-SHA-256'] }, 'ideal')).toThrow(
      /EINVAL.*AES-GCM/,
    );
  });

  test('a packet that needs fragments is encrypted in software, or under packet offload refused', () => {
    const crypto = ipsecPair({ path: 'crypto' });
    expect(exchange(crypto, Buffer.alloc(3000))[0].securityPath[0].cryptoDone).toBe(false);
    expect(crypto.lab.nics.get('a.eth0').offload.counters.softwareFallbacks).toBe(1);
    const packet = ipsecPair({ path: 'packet' });
    expect([errnoOf(() => exchange(packet, Buffer.alloc(3000))), counted(packet.a)]).toEqual([
      'EHOSTUNREACH',
      { XfrmOutError: 1 },
    ]);
  });

  test('deleting an SA frees its place in the NIC', () => {
    const { lab, a } = ipsecPair({ path: 'crypto' });
    a.xfrm.deleteSa(TO_B);
    expect(lab.nics.get('a.eth0').offload).toMatchObject({ saCount: 1, counters: { added: 2, deleted: 1 } });
  });
});

describe('policies', () => {
  test('the lowest priority number wins, and a block says EPERM without using an id', () => {
    const setup = udpPair({ txFlags: ['TX_SOFTWARE', 'SOFTWARE', 'OPT_ID'] });
    const { xfrm } = setup.a;
    xfrm.addPolicy({ direction: 'out', action: 'block', priority: 10 });
    expect([errnoOf(() => exchange(setup)), counted(setup.a)]).toEqual(['EPERM', { XfrmOutPolBlock: 1 }]);
    xfrm.addPolicy({ direction: 'out', selector: { protocol: 17, destinationPort: PORT }, priority: 5 });
    expect([exchange(setup).length, drainErrors(setup.tx)[0].error.id]).toEqual([1, 0]);
    setup.b.xfrm.addPolicy({ direction: 'in', action: 'block' });
    expect([exchange(setup), counted(setup.b)]).toEqual([[], { XfrmInPolBlock: 1 }]);
  });

  test('with no SA, one acquire is raised for 30 s and nothing leaves', () => {
    const setup = ipsecPair();
    const events = [];
    for (const group of ['acquire', 'expire'])
      setup.a.xfrm.subscribe(group, ({ type }) => events.push([type, Number(setup.lab.nowNs / 10n ** 9n)]));
    setup.a.xfrm.flushSas();
    for (let second = 0; second < 32; second++) {
      exchange(setup);
      setup.lab.advance('999ms');
    }
    expect([events, setup.wire, counted(setup.a)]).toEqual([
      [
        ['acquire', 0],
        ['expire', 30],
        ['acquire', 30],
      ],
      [],
      { XfrmOutNoStates: 32 },
    ]);
    expect(setup.a.xfrm.sas()).toMatchObject([
      { spi: 0, cipher: undefined, reqid: 7, selector: { destinationPort: PORT } },
    ]);
    const cipher = setup.b.xfrm.getSaKeys(TO_B);
    setup.a.xfrm.addSa({
      ...TO_B,
      source: A,
      reqid: 7,
      cipher,
      replay: { sequence: 0n, bitmap: 0n, outSequence: 9n },
    });
    expect([exchange(setup).length, setup.a.xfrm.sas().length]).toEqual([1, 1]);
  });

  test('with no SA and no key manager, a finding says why', () => {
    const setup = ipsecPair();
    setup.a.xfrm.flushSas();
    exchange(setup);
    expect([setup.lab.findings().map(({ code }) => code), setup.a.xfrm.sas()]).toEqual([['ipsec-no-sa'], []]);
  });

  test('a tunnel needs an inbound policy, and an SA holds packets to its selector', () => {
    const tunnel = ipsecPair({ mode: 'tunnel' });
    tunnel.b.xfrm.flushPolicies();
    expect([exchange(tunnel), counted(tunnel.b)]).toEqual([[], { XfrmInNoPols: 1 }]);
    const { a } = ipsecHosts();
    const picky = ipsecPair({ sa: { selector: { protocol: 'tcp' } } }, { a });
    expect([exchange(picky), counted(picky.b).XfrmInStateMismatch]).toEqual([[], 2]);
  });

  test("a refusal has Linux's errno and changes nothing", () => {
    const { lab, a } = ipsecPair();
    const before = [a.xfrm.sas(), a.xfrm.policies()];
    const sa = { source: A, destination: B, spi: 9, cipher: a.xfrm.getSaKeys(TO_B) };
    expect(
      [
        () => a.xfrm.addSa({ ...sa, spi: SPI.toB }),
        () => a.xfrm.addSa({ ...sa, cipher: { ...sa.cipher, key: Buffer.alloc(16) } }),
        () => a.xfrm.addSa({ ...sa, esn: true }),
        () => a.xfrm.addSa({ ...sa, source: A6 }),
        () => a.xfrm.deleteSa(sa),
        () => a.xfrm.addPolicy({ direction: 'out', selector: before[1][0].selector }),
        () => a.xfrm.deletePolicy({ direction: 'fwd' }),
        () => lab.attach('a', { name: 'user', privileged: false }).xfrm.flushSas(),
      ].map(errnoOf),
    ).toEqual(['EEXIST', 'EINVAL', 'EINVAL', 'EINVAL', 'ESRCH', 'EEXIST', 'ENOENT', 'EPERM']);
    expect([a.xfrm.sas(), a.xfrm.policies()]).toEqual(before);
  });
});

describe('labels', () => {
  const WEB = 'system_u:system_r:web_t:s0';
  const rule = (object, ...permissions) => ({ subject: WEB, object, permissions });
  const labelled = (a, b) =>
    ipsecPair({
      sa: { context: WEB },
      policy: { context: WEB },
      labels: { a: { context: WEB, allow: a }, b: { context: WEB, allow: b } },
    });
  const BOTH = [rule(WEB, 'sendto', 'recvfrom')];

  test("IP_PASSSEC and SO_PEERSEC give the SA's context", () => {
    const setup = labelled(BOTH, BOTH);
    setup.rx.setsockopt('IP_PASSSEC', 1);
    expect(exchange(setup)[0].control).toEqual([{ type: 'SCM_SECURITY', context: WEB }]);
    const [client, listener] = [setup.a.socket('inet', 'stream'), setup.b.socket('inet', 'stream')];
    listener.bind(setup.to);
    listener.listen(1);
    expect(errnoOf(() => client.getsockopt('SO_PEERSEC'))).toBe('ENOPROTOOPT');
    errnoOf(() => client.connect(setup.to));
    setup.lab.advance('1ms');
    expect([client, listener.accept()].map((socket) => socket.getsockopt('SO_PEERSEC'))).toEqual([WEB, WEB]);
  });

  test('sendto, recvfrom and setcontext each need a rule', () => {
    const noSend = labelled([], BOTH);
    expect([exchange(noSend), noSend.wire]).toEqual([[], []]);
    const noReceive = labelled(BOTH, []);
    expect([exchange(noReceive), noReceive.wire.length]).toEqual([[], 1]);
    expect(errnoOf(() => noReceive.a.xfrm.deleteSa(TO_B))).toBe('EACCES');
    expect(errnoOf(() => labelled([rule(WEB, 'setcontext')], []).a.xfrm.deleteSa(TO_B))).toBeUndefined();
  });

  test.each([
    [[], 'ECONNREFUSED', 0],
    [['sendto'], undefined, 0],
    [['sendto', 'recvfrom'], undefined, POLL.IN],
  ])('unlabelled traffic with %j', (permissions, errno, readable) => {
    const socket = pair({
      a: { ipsec: { labels: { context: WEB, allow: [rule('unlabeled', ...permissions)] } } },
    }).a.socket('inet', 'dgram');
    socket.bind({ address: A, port: PORT });
    expect([errnoOf(() => send(socket, 'x', { to: socket.getsockname() })), socket.poll() & POLL.IN]).toEqual(
      [errno, readable],
    );
  });
});
