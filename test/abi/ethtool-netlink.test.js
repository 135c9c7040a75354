import { expect, test } from 'vitest';
import { GENERIC_FAMILY } from '../../src/abi/netlink/generic.js';
import { attribute, parseAttributes } from '../../src/abi/netlink/message.js';
import { words } from '../../src/abi/structs/basic.js';
import { errnoOf, send, udpPair } from '../support/lab.js';

const [ETHTOOL, TSINFO_GET, COMPACT_WITH_STATS, DUMP] = [21, 25, 0x5, 0x300];
const ask = (host, header, flags = 0) =>
  GENERIC_FAMILY.requests[ETHTOOL](host, {
    flags,
    payload: Buffer.concat([Buffer.of(TSINFO_GET, 1, 0, 0), attribute(1, ...header)]),
  });

// Debian's ethtool is too old to ask for these.
test('TSINFO_GET gives compact sets and the TX stamp counters', () => {
  const { lab, a, tx } = udpPair({ nic: { profile: 'i210' }, txFlags: ['TX_HARDWARE', 'RAW_HARDWARE'] });
  for (let sent = 0; sent < 3; sent++) send(tx);
  lab.advance('1ms');
  const reply = parseAttributes(
    ask(a, [attribute(1, words(2)), attribute(3, words(COMPACT_WITH_STATS))]).payload.subarray(4),
  );
  const inner = (outer, type) => parseAttributes(reply.get(outer)).get(type).readUInt32LE(0);
  expect([2, 3, 4].map((set) => inner(set, 4))).toEqual([0x5f, 0b11, 0b11]);
  expect([1, 2, 3].map((counter) => inner(6, counter))).toEqual([1, 0, 2]);
  expect(ask(a, [], DUMP)).toHaveLength(2);
  expect([[], [attribute(1, words(9))]].map((header) => errnoOf(() => ask(a, header)))).toEqual([
    'EINVAL',
    'ENODEV',
  ]);
});
