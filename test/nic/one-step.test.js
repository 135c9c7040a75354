import { expect, test } from 'vitest';
import { emitEthernet } from '../../src/wire/ethernet.js';
import { ipsecPair } from '../support/ipsec.js';
import { A, A6, B, B6, drain, drainErrors, findingCodes, pair, send } from '../support/lab.js';

const [SYNC, DELAY_REQ, PDELAY_REQ, PDELAY_RESP] = [0, 1, 2, 3];
const PTP = 0x88f7;
const HARDWARE = ['TX_HARDWARE', 'RX_HARDWARE', 'RAW_HARDWARE'];

function message(type, { version = 2, sequenceId = 7, correctionNs = 0n, length = 54 } = {}) {
  const bytes = Buffer.alloc(54);
  bytes.set([type, version, 0, length]);
  bytes.writeBigInt64BE(correctionNs << 16n, 8);
  bytes.write('request-id', type === PDELAY_RESP ? 44 : 20);
  bytes.writeUInt16BE(sequenceId, 30);
  return bytes.subarray(0, length);
}

const originNs = (bytes) => BigInt(bytes.readUIntBE(34, 6)) * 1_000_000_000n + BigInt(bytes.readUInt32BE(40));

/** Host a is one-step. UDP is checked by the receiver's stack, which drops a wrong checksum. */
function ends(transport, txType, profile = 'ideal') {
  const vlan = (host) => ({ vlans: { v5: { nic: 'eth0', id: 5, address: `198.51.100.${host}/24` } } });
  const { lab, a, b } = pair({ nic: { profile }, a: vlan(1), b: vlan(2) });
  a.setHwtstamp('eth0', { txType, rxFilter: 'PTP_V2_EVENT' });
  b.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'PTP_V2_EVENT' });
  const addresses = { UDPv4: [A, B], UDPv6: [A6, B6], 'UDPv4 in a VLAN': ['198.51.100.1', '198.51.100.2'] }[
    transport
  ];
  const [one, other] = [a, b].map((host, at, hosts) => {
    const socket = addresses
      ? host.socket(transport === 'UDPv6' ? 'inet6' : 'inet', 'dgram')
      : host.socket('packet', 'raw');
    socket.bind(
      addresses
        ? { address: addresses[at], port: 319 }
        : { ifindex: transport === 'L2' ? 2 : 3, protocol: PTP },
    );
    if (addresses) socket.connect({ address: addresses[1 - at], port: 319 });
    socket.setsockopt('SO_TIMESTAMPING', HARDWARE);
    const header = { destination: hosts[1 - at].interface('eth0').mac, source: 2, etherType: PTP };
    return {
      stamps: () => drainErrors(socket).map(({ timestamps }) => timestamps.hardware),
      read: () =>
        drain(socket).map(({ data, timestamps }) => ({
          bytes: data.subarray(addresses ? 0 : 14),
          atNs: timestamps.hardware,
        })),
      send(bytes) {
        send(socket, addresses ? bytes : emitEthernet(header, bytes));
        lab.advance('10ms');
      },
    };
  });
  return { lab, one, other };
}

const TRANSPORTS = ['UDPv4', 'UDPv6', 'L2', 'UDPv4 in a VLAN', 'L2 in a VLAN'];

test.each(TRANSPORTS)('a one-step Sync over %s carries its own time, and returns no stamp', (transport) => {
  const { lab, one, other } = ends(transport, 'ONESTEP_SYNC');
  for (let sequenceId = 0; sequenceId < 50; sequenceId++)
    one.send(message(SYNC, { sequenceId, length: 44 + (sequenceId % 3) }));
  expect(other.read().map(({ bytes, atNs }) => atNs - originNs(bytes))).toEqual(Array(50).fill(500n));
  expect(one.stamps()).toEqual([]);
  expect(findingCodes(lab)).toEqual([]);
});

test.each(TRANSPORTS)('a one-step Pdelay_Resp over %s carries the turnaround time', (transport) => {
  const { one, other } = ends(transport, 'ONESTEP_P2P');
  for (const sequenceId of [7, 8]) other.send(message(PDELAY_REQ, { sequenceId }));
  one.send(message(PDELAY_RESP, { correctionNs: -40n }));
  const [[t1], [{ bytes, atNs: t4 }]] = [other.stamps(), other.read()];
  expect(t4 - t1 - (bytes.readBigInt64BE(8) >> 16n)).toBe(2n * 500n + 40n);
  expect(one.stamps()).toEqual([]);
});

test.each([
  ['ON', 'a Sync', message(SYNC)],
  ['ONESTEP_SYNC', 'a Pdelay_Resp', message(PDELAY_RESP)],
  ['ONESTEP_P2P', 'a Delay_Req', message(DELAY_REQ)],
  ['ONESTEP_P2P', 'a Pdelay_Req', message(PDELAY_REQ)],
  ['ONESTEP_P2P', 'a version 1 Sync', message(SYNC, { version: 1 })],
  ['ONESTEP_P2P', 'a Sync that is cut short', message(SYNC, { length: 36 })],
  ['ONESTEP_P2P', 'other data', Buffer.from('hello')],
])('under %s, %s goes unchanged and gets an ordinary stamp', (txType, _, bytes) => {
  const { one, other } = ends('UDPv4', txType);
  one.send(bytes);
  expect(other.read().map((received) => received.bytes)).toEqual([bytes]);
  expect(one.stamps()).toHaveLength(1);
});

test('a PHY writes the time at its own resolution', () => {
  const { one, other } = ends('UDPv4', 'ONESTEP_P2P', 'bcm54210');
  one.send(message(SYNC));
  const [{ bytes, atNs }] = other.read();
  expect(originNs(bytes) % 8n).toBe(0n);
  expect([496n, 504n]).toContain(atNs - originNs(bytes));
});

test.each(['software', 'crypto', 'packet'])(
  'a Sync in ESP, on the %s path, gets an ordinary stamp',
  (path) => {
    const { lab, a, b, tx } = ipsecPair({ path }, { txFlags: HARDWARE });
    a.setHwtstamp('eth0', { txType: 'ONESTEP_SYNC', rxFilter: 'ALL' });
    const rx = b.socket('inet', 'dgram');
    rx.bind({ address: B, port: 319 });
    send(tx, message(SYNC), { to: { address: B, port: 319 } });
    lab.advance('1ms');
    expect(rx.recvmsg().data).toEqual(message(SYNC));
    expect(drainErrors(tx)).toHaveLength(1);
    expect(findingCodes(lab)).toEqual(['one-step-in-esp']);
  },
);
