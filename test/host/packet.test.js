import { describe, expect, test } from 'vitest';
import { PACKET_TYPE, POLL, SOF_TIMESTAMPING as SOF, TP_STATUS } from '../../src/index.js';
import { emitEthernet } from '../../src/wire/ethernet.js';
import { A, B, drain, drainErrors, errnoOf, pair, PORT, send } from '../support/lab.js';

const ALL = 3;
const PTP = 0x88f7;
const GROUP = 0x011b19000000;
const frame = (destination, length = 46) =>
  emitEthernet({ destination, source: 2, etherType: PTP }, Buffer.alloc(length, 7));
const op = (code, k, jt = 0, jf = 0) => ({ code, jt, jf, k });

function packetSocket(host, type, protocol, ifindex = 2) {
  const socket = host.socket('packet', type);
  socket.bind({ ifindex, protocol });
  return socket;
}

function stamping(options) {
  const setup = pair(options);
  for (const host of [setup.a, setup.b]) host.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
  return { ...setup, toB: frame(setup.b.interface('eth0').mac), tx: packetSocket(setup.a, 'raw', 0) };
}

test('raw and cooked sockets get the same frame and stamp, with and without its header', () => {
  const { lab, b, tx, toB } = stamping();
  const receivers = ['raw', 'dgram'].map((type) => packetSocket(b, type, PTP));
  for (const socket of [tx, ...receivers])
    socket.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
  send(tx, toB);
  lab.advance('1ms');
  const [sent] = drainErrors(tx);
  const received = {
    timestamps: { hardware: sent.timestamps.hardware + 500n },
    from: { ifindex: 2, protocol: PTP, mac: 2, packetType: PACKET_TYPE.HOST },
  };
  expect(sent.control.at(-1).type).toBe('PACKET_TX_TIMESTAMP');
  expect(receivers.map((socket) => socket.recvmsg())).toMatchObject([
    { ...received, data: toB },
    { ...received, data: toB.subarray(14) },
  ]);
});

test.each([
  ['no membership', undefined, [0, 0]],
  ['the group', { type: 0, mac: GROUP }, [1, 0]],
  ['all multicast', { type: 2 }, [1, 0]],
  ['promiscuous mode', { type: 1 }, [1, 1]],
])('with %s, the NIC passes %j', (_, membership, expected) => {
  const { lab, b, tx } = stamping();
  const rx = packetSocket(b, 'raw', PTP);
  if (membership) rx.setsockopt('PACKET_ADD_MEMBERSHIP', { ifindex: 2, ...membership });
  expect(
    [GROUP, 0x0200_0000_0099].map((to) => (send(tx, frame(to)), lab.advance('1ms'), drain(rx).length)),
  ).toEqual(expected);
});

test("a tap sees other sockets' outgoing frames, and not its own", () => {
  const { a, toB } = stamping();
  const taps = [0, 1].map(() => packetSocket(a, 'raw', ALL));
  send(taps[0], toB);
  expect(taps.map((tap) => drain(tap).map(({ from }) => from.packetType))).toEqual([
    [],
    [PACKET_TYPE.OUTGOING],
  ]);
});

test('a filter drops and cuts; a bad one is refused and the old one stays', () => {
  const { lab, a, b, tx, toB } = stamping();
  const rx = packetSocket(b, 'raw', ALL);
  rx.setsockopt('SO_ATTACH_FILTER', [op(0x28, 12), op(0x15, PTP, 0, 1), op(0x06, 20), op(0x06, 0)]);
  expect(errnoOf(() => rx.setsockopt('SO_ATTACH_FILTER', [op(0x15, 0, 5, 0), op(0x06, 0)]))).toBe('EINVAL');
  send(a.socket('inet', 'dgram'), 'x', { to: { address: B, port: PORT } });
  send(tx, toB);
  lab.advance('1ms');
  expect(drain(rx).map(({ data }) => data)).toEqual([toB.subarray(0, 20)]);
});

test('packet and raw sockets need privilege', () => {
  const user = pair().lab.attach('a', { name: 'user', privileged: false });
  expect([() => user.socket('packet', 'raw'), () => user.socket('inet', 'raw', 1)].map(errnoOf)).toEqual([
    'EPERM',
    'EPERM',
  ]);
});

test('a raw socket pings, with stamps both ways', () => {
  const { lab, a } = stamping();
  const socket = a.socket('inet', 'raw', 1);
  socket.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
  send(socket, Buffer.from('0800f7fd00010001', 'hex'), { to: { address: B, port: 0 } });
  lab.advance('1ms');
  const reply = socket.recvmsg();
  expect([reply.from.address, reply.data.subarray(20).toString('hex')]).toEqual([B, '0000fffd00010001']);
  expect(reply.timestamps.hardware - drainErrors(socket)[0].timestamps.hardware).toBe(
    500n + 512n + 1000n + 1000n + 500n,
  );
});

describe('a VLAN', () => {
  const vlan = (id, last) => ({ vlans: { 'eth0.v': { nic: 'eth0', id, address: `198.51.100.${last}/24` } } });

  function overVlan(idOfB) {
    const setup = stamping({ a: vlan(10, 1), b: vlan(idOfB, 2) });
    const [tx, rx] = [setup.a, setup.b].map((host) => host.socket('inet', 'dgram'));
    const taps = [2, 3].map((ifindex) => packetSocket(setup.b, 'raw', ALL, ifindex));
    for (const tap of taps) tap.setsockopt('PACKET_AUXDATA', 1);
    rx.bind({ address: '0.0.0.0', port: PORT });
    rx.setsockopt('SO_TIMESTAMPING', ['RAW_HARDWARE', 'OPT_PKTINFO']);
    tx.setsockopt('SO_TIMESTAMPING', ['TX_SCHED', 'TX_HARDWARE', 'SOFTWARE', 'RAW_HARDWARE']);
    send(tx, 'x', { to: { address: '198.51.100.2', port: PORT } });
    setup.lab.advance('1ms');
    return { tx, rx, taps };
  }

  test('is scheduled twice, stamped by its NIC, and tagged only on the parent', () => {
    const { tx, rx, taps } = overVlan(10);
    expect(drainErrors(tx).map(({ error }) => error.stage)).toEqual(['SCHED', 'SCHED', 'SND']);
    expect(rx.recvmsg().control[0]).toMatchObject({ type: 'SCM_TIMESTAMPING_PKTINFO', ifindex: 2 });
    expect(taps.map((tap) => drain(tap).at(-1).control[0].vlanTci)).toEqual([10, 0]);
  });

  test('does not reach another VLAN', () => {
    expect(drain(overVlan(20).rx)).toEqual([]);
  });

  test('leaves the untagged network alone', () => {
    const { lab, a, b } = pair({ a: vlan(10, 1), b: vlan(10, 2) });
    const rx = b.socket('inet', 'dgram');
    rx.bind({ address: B, port: PORT });
    send(a.socket('inet', 'dgram'), 'x', { to: { address: B, port: PORT } });
    lab.advance('1ms');
    expect(rx.recvmsg().from.address).toBe(A);
  });
});

describe('rings', () => {
  const word = (memory, at) => memory.read(at, 4).readUInt32LE(0);
  const timeAt = (memory, at) => BigInt(word(memory, at)) * 10n ** 9n + BigInt(word(memory, at + 4));
  const put = (memory, at, value) => memory.write(at, new Uint8Array(Uint32Array.of(value).buffer));

  function ringed(socket, option, version, stampFlags, request = [4096, 1, 2048, 2]) {
    socket.setsockopt('PACKET_VERSION', version);
    socket.setsockopt('PACKET_TIMESTAMP', stampFlags);
    socket.setsockopt(option, request);
    return socket.mmap(request[0] * request[1]);
  }

  test.each([
    ['hardware', SOF.RAW_HARDWARE, false, TP_STATUS.TS_RAW_HARDWARE],
    ['software', 0, true, TP_STATUS.TS_SOFTWARE],
    ['no', 0, false, 0],
  ])('an RX frame with %s stamp', (kind, stampFlags, softwareOn, status) => {
    const { lab, b, tx, toB } = stamping();
    const rx = packetSocket(b, 'raw', PTP);
    rx.setsockopt('SO_TIMESTAMPNS', softwareOn);
    const memory = ringed(rx, 'PACKET_RX_RING', 1, stampFlags);
    const expectedNs =
      kind === 'hardware' ? b.clockGettime(b.openPhc(0)) + 1500n : b.clockGettime('REALTIME') + 3012n;
    send(tx, toB);
    lab.advance('1ms');
    expect([word(memory, 0), timeAt(memory, 16), memory.read(66, 60)]).toEqual([
      status + TP_STATUS.USER,
      expectedNs,
      toB,
    ]);
  });

  test('a full RX ring drops, and says so on the next frame', () => {
    const { lab, b, tx, toB } = stamping();
    const rx = packetSocket(b, 'raw', PTP);
    const memory = ringed(rx, 'PACKET_RX_RING', 1, 0);
    const burst = (count) => (Array.from({ length: count }, () => send(tx, toB)), lab.advance('1ms'));
    burst(3);
    for (const at of [0, 2048]) put(memory, at, 0);
    expect(rx.poll() & POLL.IN).toBe(0);
    burst(1);
    expect([word(memory, 0), rx.getsockopt('PACKET_STATISTICS')]).toEqual([
      TP_STATUS.USER | TP_STATUS.LOSING,
      [4, 1],
    ]);
  });

  test('a V3 block is handed over when its time is up', () => {
    const { lab, b, tx, toB } = stamping();
    const rx = packetSocket(b, 'raw', PTP);
    const memory = ringed(rx, 'PACKET_RX_RING', 2, SOF.RAW_HARDWARE, [4096, 2, 2048, 4, 10, 0, 0]);
    for (let i = 0; i < 2; i++) send(tx, toB);
    lab.advance('9ms');
    expect(rx.poll() & POLL.IN).toBe(0);
    lab.advance('2ms');
    const first = word(memory, 16);
    const second = first + word(memory, first);
    expect([word(memory, 8), word(memory, 12), word(memory, second)]).toEqual([
      TP_STATUS.USER | TP_STATUS.BLK_TMO,
      2,
      0,
    ]);
    expect(timeAt(memory, second + 4) - timeAt(memory, first + 4)).toBe(672n);
  });

  test('a TX frame gets its hardware stamp back, and a bad one stops the ring', () => {
    const { lab, tx, toB } = stamping();
    tx.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
    const memory = ringed(tx, 'PACKET_TX_RING', 1, SOF.RAW_HARDWARE);
    const request = (at, length) => (
      memory.write(at + 32, toB),
      put(memory, at + 4, length),
      put(memory, at, TP_STATUS.SEND_REQUEST)
    );
    request(0, 60);
    expect([send(tx, ''), word(memory, 0)]).toEqual([60, TP_STATUS.SENDING]);
    lab.advance('1ms');
    expect([word(memory, 0), timeAt(memory, 16)]).toEqual([
      TP_STATUS.TS_RAW_HARDWARE,
      drainErrors(tx)[0].timestamps.hardware,
    ]);
    request(2048, 2000);
    expect([errnoOf(() => send(tx, '')), word(memory, 2048)]).toEqual(['EMSGSIZE', TP_STATUS.WRONG_FORMAT]);
  });

  test.each(['munmap', 'close'])('a TX frame still leaves after %s, and the memory is left alone', (end) => {
    const { lab, b, tx, toB } = stamping();
    const rx = packetSocket(b, 'raw', PTP);
    const memory = ringed(tx, 'PACKET_TX_RING', 1, 0);
    memory.write(32, toB);
    put(memory, 4, toB.length);
    put(memory, 0, TP_STATUS.SEND_REQUEST);
    send(tx, '');
    tx[end]();
    lab.advance('1ms');
    expect([drain(rx).length, word(memory, 0)]).toEqual([1, TP_STATUS.SENDING]);
  });
});
