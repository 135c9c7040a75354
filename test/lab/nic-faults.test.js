import { expect, test } from 'vitest';
import { frequencyTimex, SOF_TIMESTAMPING } from '../../src/index.js';
import { B, drain, drainErrors, errnoOf, findingCodes, pair, send, udpPair } from '../support/lab.js';

const ON = { txType: 'ON', rxFilter: 'ALL' };

/** `exchange` sends one datagram, waits, and gives the ids of the TX stamps that came and the datagram's RX stamp. */
function faulty(options) {
  const setup = udpPair({
    txFlags: ['TX_HARDWARE', 'RAW_HARDWARE', 'OPT_ID'],
    rxFlags: ['RX_HARDWARE', 'RAW_HARDWARE'],
    ...options,
  });
  const { lab, tx, rx } = setup;
  const steps = [];
  lab.sim.trace.on((step) => steps.push(step));
  const ids = () => drainErrors(tx).map(({ error }) => error.id);
  function exchange(wait = '1ms', ...request) {
    send(tx, ...request);
    lab.advance(wait);
    return { ids: ids(), rxNs: drain(rx)[0]?.timestamps.hardware };
  }
  /** The trace's reasons at a NIC, as `stage: code: note`. */
  const reasons = (where) =>
    steps
      .filter((step) => step.where === where && step.note)
      .map(({ stage, missing, note }) => `${stage}: ${missing ?? 'stamped'}: ${note}`);
  return { ...setup, ids, exchange, reasons };
}
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test('tx-timestamp-drop loses stamps while it lasts, and frees their slot', () => {
  const { lab, a, exchange, reasons } = faulty({ nic: { profile: 'i210' } });
  lab.inject({ fault: 'tx-timestamp-drop', nic: 'a.eth0', for: '2ms' });
  expect([0, 1, 2].map(() => exchange().ids)).toEqual([[], [], [2]]);
  expect(a.getTsStats('eth0')).toEqual({ stamped: 1, lost: 2, errors: 0 });
  expect(reasons('a.eth0')[0]).toMatch(/^error-queue: injected-fault: .*dropped/);
  expect(findingCodes(lab)).toEqual(['injected-fault']);
});

test('a probability picks stamps one by one', () => {
  const { lab, exchange } = faulty();
  lab.inject({ fault: 'tx-timestamp-drop', nic: 'a.eth0', probability: 0.25 });
  const came = Array.from({ length: 400 }, () => exchange().ids).flat().length;
  expect(Math.abs(came - 300)).toBeLessThan(35);
  expect(lab.faults.list()[0].hits).toBe(400 - came);
});

test('tx-timestamp-delay by milliseconds brings the right stamp late', () => {
  const { lab, tx, exchange, reasons } = faulty();
  lab.inject({ fault: 'tx-timestamp-delay', nic: 'a.eth0', by: '5ms' });
  const { ids, rxNs } = exchange('5ms');
  expect(ids).toEqual([]);
  lab.advance('10us');
  expect(drainErrors(tx).map(({ timestamps }) => timestamps.hardware)).toEqual([rxNs - 500n]);
  expect(reasons('a.eth0')).toEqual(matching(/^error-queue: stamped: .*back for 5 ms/));
});

test('tx-timestamp-delay by a second brings each stamp after the next send', () => {
  const { lab, exchange } = faulty({ nic: { profile: 'i210' } });
  lab.inject({ fault: 'tx-timestamp-delay', nic: 'a.eth0', by: '1s' });
  expect([0, 1, 2].map(() => exchange('1s').ids)).toEqual([[], [0], [1]]);
});

test('tx-timestamp-duplicate repeats a stamp, at once or later', () => {
  const { lab, exchange, reasons } = faulty();
  lab.inject({ fault: 'tx-timestamp-duplicate', nic: 'a.eth0', for: '1ms' });
  expect(exchange().ids).toEqual([0, 0]);
  lab.inject({ fault: 'tx-timestamp-duplicate', nic: 'a.eth0', for: '1ms', after: '1.5ms' });
  expect([exchange().ids, exchange().ids]).toEqual([[1], [2, 1]]);
  expect(reasons('a.eth0')).toEqual(matching(/repeated/, /repeated/));
});

test('tx-timestamp-reorder swaps stamps, and gives up the last one as it ends', () => {
  const { lab, ids, exchange, reasons } = faulty();
  lab.inject({ fault: 'tx-timestamp-reorder', nic: 'a.eth0', for: '10ms' });
  expect([0, 1, 2].map(() => exchange().ids)).toEqual([[], [1, 0], []]);
  lab.advance('10ms');
  expect(ids()).toEqual([2]);
  expect(reasons('a.eth0')).toEqual(matching(/until after the next/, /until after the next/));
});

test('tx-slots-stuck refuses stamps even on a NIC with no limit', () => {
  const { lab, a, exchange, reasons } = faulty();
  lab.inject({ fault: 'tx-slots-stuck', nic: 'a.eth0', for: '1ms' });
  expect([exchange().ids, exchange().ids]).toEqual([[], [1]]);
  expect(a.getTsStats('eth0')).toEqual({ stamped: 1, lost: 0, errors: 1 });
  expect(reasons('a.eth0')).toEqual(matching(/^wire: tx-slots-busy: .*a fault/));
  expect(findingCodes(lab).sort()).toEqual(['injected-fault', 'tx-slots-busy']);
});

test.each([
  ['rx-timestamp-drop', /dropped/],
  ['rx-timestamp-zero', /zero/],
])('%s leaves a packet with its software stamp alone', (fault, note) => {
  const { lab, tx, rx, exchange, reasons } = faulty({
    rxFlags: ['RX_HARDWARE', 'RAW_HARDWARE', 'RX_SOFTWARE', 'SOFTWARE'],
  });
  lab.inject({ fault, nic: 'b.eth0', for: '1ms' });
  send(tx);
  lab.advance('1ms');
  expect(rx.recvmsg().timestamps).toEqual({ software: expect.any(BigInt) });
  expect(exchange().rxNs).toBeTypeOf('bigint');
  expect(reasons('b.eth0')).toEqual(matching(new RegExp(`^receive: injected-fault: .*${note.source}`)));
});

test("rx-timestamp-stale gives each packet the previous one's stamp", () => {
  const { lab, exchange, reasons } = faulty();
  const firstNs = exchange().rxNs;
  lab.inject({ fault: 'rx-timestamp-stale', nic: 'b.eth0', for: '2ms' });
  expect([1, 2, 3].map(() => exchange().rxNs - firstNs)).toEqual([0n, 1_000_000n, 3_000_000n]);
  expect(reasons('b.eth0')).toEqual(matching(/previous/, /previous/));
});

test('ptp-2.0-only stamps and rewrites version 2.0, but not 2.1', () => {
  const { lab, a, b, tx, exchange, reasons } = faulty();
  const rx = b.socket('inet', 'dgram');
  rx.bind({ address: B, port: 319 });
  rx.setsockopt('SO_TIMESTAMPING', ['RAW_HARDWARE']);
  tx.connect({ address: B, port: 319 });
  for (const nic of ['a.eth0', 'b.eth0']) lab.inject({ fault: 'ptp-2.0-only', nic });
  const sync = (version) => {
    const { ids } = exchange('1ms', Buffer.concat([Buffer.of(0, version)], 44));
    const { timestamps, data } = rx.recvmsg();
    return {
      tx: ids.length > 0,
      rx: timestamps.hardware !== undefined,
      rewritten: data.readUIntBE(34, 6) > 0,
    };
  };
  const nothing = { tx: false, rx: false, rewritten: false };
  expect([sync(0x02), sync(0x12)]).toEqual([{ ...nothing, tx: true, rx: true }, nothing]);
  a.setHwtstamp('eth0', { ...ON, txType: 'ONESTEP_SYNC' });
  expect([sync(0x02), sync(0x12)]).toEqual([{ ...nothing, rx: true, rewritten: true }, nothing]);
  for (const nic of ['a.eth0', 'b.eth0'])
    expect(reasons(nic).filter((reason) => /injected-fault: A PTP 2.1/.test(reason))).toHaveLength(2);
});

test('no-raw-hardware changes the capabilities, and nothing else', () => {
  const { lab, a, exchange } = faulty();
  const claimed = () => a.getTsInfo('eth0').soTimestamping;
  const before = claimed();
  lab.inject({ fault: 'no-raw-hardware', nic: 'a.eth0', for: '1ms' });
  expect(before - claimed()).toBe(SOF_TIMESTAMPING.RAW_HARDWARE);
  expect(exchange().ids).toEqual([0]);
  expect(claimed()).toBe(before);
});

test('no-phc-until-up hides the PHC until a program or its end brings the link up', () => {
  const { lab, a, exchange, reasons } = faulty();
  const seen = () => [
    a.getTsInfo('eth0').phcIndex,
    a.phcIndexes(),
    errnoOf(() => a.openPhc(0)),
    errnoOf(() => a.getHwtstamp('eth0')),
  ];
  const [absent, present] = [
    [-1, [], 'ENOENT', 'EOPNOTSUPP'],
    [0, [0], undefined, undefined],
  ];
  lab.inject({ fault: 'no-phc-until-up', nic: 'a.eth0', for: '1s' });
  expect(seen()).toEqual(absent);
  a.setLink('eth0', { up: true });
  expect(seen()).toEqual(present);
  a.setLink('eth0', { up: false });
  expect(seen()).toEqual(absent);
  lab.advance('1s');
  expect([a.interface('eth0').operstate, ...seen()]).toEqual(['UP', ...present]);
  expect(exchange().ids).toEqual([]);
  expect(reasons('a.eth0')).toContainEqual(expect.stringMatching(/tx-type-off: .*taken its PHC away/));
});

test('nic-reset loses the configuration, the time and the frequency adjustment', () => {
  const { lab, a, exchange, reasons } = faulty();
  const phc = a.openPhc(0);
  a.clockAdjtime(phc, frequencyTimex(1000));
  lab.inject({ fault: 'nic-reset', nic: 'a.eth0' });
  expect(a.getHwtstamp('eth0')).toEqual({ flags: 0, txType: 'OFF', rxFilter: 'NONE' });
  expect(exchange('1s').ids).toEqual([]);
  expect(phc.gettime()).toBe(1_000_000_000n);
  expect(reasons('a.eth0')).toEqual(matching(/^wire: tx-type-off: .*A fault had reset the NIC/));
  a.setHwtstamp('eth0', ON);
  expect(exchange().ids).toEqual([1]);
});

test('nic-reset can take time, and can restart the PHC from the system clock', () => {
  const { lab, b } = pair();
  lab.inject({ fault: 'nic-reset', nic: 'a.eth0', for: '2s', restartsAt: 'system' });
  expect([lab.clock('a.eth0').errorNs, b.interface('eth0').carrier]).toEqual([-37e9, false]);
  lab.advance('2s');
  expect(b.interface('eth0').carrier).toBe(true);
});

test('a NIC with no hardware stamps takes none of these faults', () => {
  const { lab } = pair({ nic: { profile: 'software-only' } });
  expect(() => lab.inject({ fault: 'tx-timestamp-drop', nic: 'a.eth0' })).toThrow(
    /nic: a.eth0 has no hardware timestamping/,
  );
});
