import { describe, expect, test } from 'vitest';
import { MSG, POLL, SOF_TIMESTAMPING } from '../../src/index.js';
import { B, drain, drainErrors, errnoOf, findingCodes, pair, PORT, send, udpPair } from '../support/lab.js';

const HW_TX = ['TX_HARDWARE', 'RAW_HARDWARE'];
const HW_RX = ['RX_HARDWARE', 'RAW_HARDWARE'];
const SW_TX = ['TX_SOFTWARE', 'SOFTWARE'];
const sources = (message) => Object.keys(message.timestamps).join('+');

describe('hardware stamps', () => {
  test.each(['inet', 'inet6'])('RX less TX is exactly the delay, for a burst of 100 over %s', (family) => {
    const { lab, tx, rx } = udpPair({ family, txFlags: [...HW_TX, 'OPT_ID', 'OPT_TSONLY'], rxFlags: HW_RX });
    for (let i = 0; i < 100; i++) send(tx);
    lab.advance('1ms');
    const [sent, received] = [drainErrors(tx), drain(rx)];
    expect(sent.map(({ error }) => error.id)).toEqual([...Array(100).keys()]);
    expect(received.map(({ timestamps }, i) => timestamps.hardware - sent[i].timestamps.hardware)).toEqual(
      Array(100).fill(500n),
    );
    expect(lab.findings()).toEqual([]);
  });

  test('a datagram that waits for ARP is still stamped', () => {
    const { lab, a } = pair();
    const socket = a.socket('inet', 'dgram');
    a.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'NONE' });
    socket.setsockopt('SO_TIMESTAMPING', HW_TX);
    send(socket, 'x', { to: { address: B, port: PORT } });
    expect(socket.poll() & POLL.ERR).toBe(0);
    lab.advance('1ms');
    expect(drainErrors(socket).map(sources)).toEqual(['hardware']);
  });

  test('the looped packet is the whole frame, unpadded', () => {
    const { lab, tx } = udpPair({ txFlags: HW_TX });
    send(tx, 'hello');
    lab.advance('1ms');
    const [{ data, flags }] = drainErrors(tx);
    expect([data.length, data.subarray(42).toString(), flags]).toEqual([47, 'hello', MSG.ERRQUEUE]);
  });

  test.each([
    [[...HW_TX, ...SW_TX], ['SND hardware']],
    [
      [...HW_TX, ...SW_TX, 'OPT_TX_SWHW'],
      ['SND software', 'SND hardware'],
    ],
    [
      [...HW_TX, 'SOFTWARE', 'TX_SCHED'],
      ['SCHED software', 'SND hardware'],
    ],
    [
      [...SW_TX, 'TX_SCHED', 'TX_COMPLETION'],
      ['SCHED software', 'SND software', 'COMPLETION software'],
    ],
    [[...HW_TX, 'SOFTWARE', 'TX_COMPLETION'], ['SND hardware']],
    [['TX_HARDWARE'], ['SND ']],
    [['RAW_HARDWARE', 'SOFTWARE'], []],
  ])('%j queues %j', (txFlags, expected) => {
    const { lab, tx } = udpPair({ txFlags });
    send(tx);
    lab.advance('1ms');
    expect(drainErrors(tx).map((message) => `${message.error.stage} ${sources(message)}`)).toEqual(expected);
  });

  test('the software stamp stands in when the NIC does not take the request', () => {
    const { lab, a, tx } = udpPair({ txFlags: [...HW_TX, ...SW_TX] });
    a.setHwtstamp('eth0', { txType: 'OFF', rxFilter: 'NONE' });
    send(tx);
    lab.advance('1ms');
    expect(drainErrors(tx).map(sources)).toEqual(['software']);
  });

  test.each([
    [['RAW_HARDWARE'], 'hardware'],
    [['RX_HARDWARE'], ''],
    [['RAW_HARDWARE', 'OPT_RX_FILTER'], ''],
    [[...HW_RX, 'OPT_RX_FILTER'], 'hardware'],
    [[...HW_RX, 'SOFTWARE'], 'hardware'],
    [[...HW_RX, 'SOFTWARE', 'RX_SOFTWARE'], 'software+hardware'],
  ])('a receiver with %j sees "%s"', (rxFlags, expected) => {
    const { lab, tx, rx } = udpPair({ rxFlags });
    send(tx);
    lab.advance('1ms');
    expect(drain(rx).map(sources)).toEqual([expected]);
  });

  test('OPT_PKTINFO names the interface and the frame length, ahead of the stamp', () => {
    const { lab, tx, rx } = udpPair({ rxFlags: [...HW_RX, 'OPT_PKTINFO'] });
    send(tx, 'x'.repeat(100));
    lab.advance('1ms');
    expect(rx.recvmsg().control).toMatchObject([
      { type: 'SCM_TIMESTAMPING_PKTINFO', ifindex: 2, length: 142 },
      { type: 'SO_TIMESTAMPING' },
    ]);
  });

  test('a refused SO_TIMESTAMPING changes nothing', () => {
    const { tx } = udpPair({ txFlags: ['SOFTWARE'] });
    for (const flags of [1 << 30, ['OPT_STATS'], ['OPT_ID_TCP']])
      expect(errnoOf(() => tx.setsockopt('SO_TIMESTAMPING', flags))).toBe('EINVAL');
    expect(tx.getsockopt('SO_TIMESTAMPING').flags).toBe(SOF_TIMESTAMPING.SOFTWARE);
  });
});

describe('a missing stamp is explained', () => {
  const off = (host) => host.setHwtstamp('eth0', { txType: 'OFF', rxFilter: 'PTP_V2_EVENT' });

  test.each([
    ['tx-type-off', { txFlags: HW_TX }, ({ a }) => off(a)],
    ['rx-filter-miss', { rxFlags: HW_RX }, ({ b }) => off(b)],
    ['not-reported', { txFlags: ['TX_HARDWARE'] }],
    ['not-reported', { rxFlags: ['RX_HARDWARE'] }],
    ['not-reported', { rxFlags: ['RX_SOFTWARE'] }],
    ['tx-slots-busy', { txFlags: [...HW_TX, 'OPT_ID'], nic: { profile: 'i210' } }, ({ tx }) => send(tx)],
    ['control-truncated', { rxFlags: HW_RX, controlLength: 32 }],
    ['no-hardware-timestamping', { txFlags: HW_TX }, ({ tx }) => tx.connect(tx.getsockname())],
  ])('%s', (code, { controlLength, ...options }, prepare) => {
    const setup = udpPair(options);
    prepare?.(setup);
    send(setup.tx);
    setup.lab.advance('1ms');
    drain(setup.rx, { controlLength });
    drainErrors(setup.tx);
    expect(findingCodes(setup.lab)).toEqual([code]);
  });

  test('error-queue-overflow keeps the oldest stamps, and ids go on counting', () => {
    const { lab, tx } = udpPair({ txFlags: [...SW_TX, 'OPT_ID', 'OPT_TSONLY'] });
    tx.setsockopt('SO_RCVBUF', 2000);
    for (let i = 0; i < 10; i++) send(tx);
    expect(drainErrors(tx).map(({ error }) => error.id)).toEqual([0, 1, 2, 3]);
    send(tx);
    expect(drainErrors(tx)[0].error.id).toBe(10);
    expect(lab.findings()).toMatchObject([{ code: 'error-queue-overflow', host: 'a', count: 6 }]);
  });

  test('with tstamp_allow_data off, an unprivileged program gets stamps only under OPT_TSONLY', () => {
    const { lab } = pair({ a: { sysctl: { tstamp_allow_data: 0 } } });
    const stamps = (privileged, flags) => {
      const socket = lab.attach('a', { name: 'user', privileged }).socket('inet', 'dgram');
      socket.setsockopt('SO_TIMESTAMPING', [...SW_TX, ...flags]);
      send(socket, 'x', { to: { address: '127.0.0.1', port: 9 } });
      return drainErrors(socket).length;
    };
    expect([stamps(false, []), stamps(false, ['OPT_TSONLY']), stamps(true, [])]).toEqual([0, 1, 1]);
    expect(findingCodes(lab)).toEqual(['stamp-data-forbidden']);
  });
});

describe('a mishandled error queue is noticed', () => {
  test.each([
    ['equal data', [], ['x', 'x'], ['ambiguous-stamp']],
    ['no data', ['OPT_TSONLY'], ['x', 'y'], ['ambiguous-stamp']],
    ['different data', [], ['x', 'y'], []],
    ['ids', ['OPT_TSONLY', 'OPT_ID'], ['x', 'x'], []],
  ])('two stamps read together, with %s', (_, flags, payloads, codes) => {
    const { lab, tx } = udpPair({ txFlags: [...SW_TX, ...flags] });
    for (const data of payloads) send(tx, data);
    expect([drainErrors(tx).length, findingCodes(lab)]).toEqual([2, codes]);
  });

  test.each([
    [0, ['error-queue-unread']],
    [1, []],
  ])('closing after reading %i of 2 stamps', (reads, codes) => {
    const { lab, tx } = udpPair({ txFlags: [...SW_TX, 'OPT_ID'] });
    for (let i = 0; i < 2; i++) send(tx);
    if (reads) tx.recvmsg({ flags: MSG.ERRQUEUE });
    tx.close();
    expect(findingCodes(lab)).toEqual(codes);
  });

  test('a packet that arrived before the program asked for stamps is no finding', () => {
    const { lab, b, tx, rx } = udpPair();
    b.setHwtstamp('eth0', { txType: 'OFF', rxFilter: 'NONE' });
    send(tx);
    lab.advance('1ms');
    rx.setsockopt('SO_TIMESTAMPING', HW_RX);
    expect([drain(rx).map(sources), findingCodes(lab)]).toEqual([[''], []]);
  });
});
