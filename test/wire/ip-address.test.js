import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import {
  ipVersion,
  isLoopbackIp,
  isMulticastIp,
  parseIp,
  readIp,
  writeIp,
} from '../../src/wire/ip-address.js';
import { ipv4Bits, ipv4Text } from '../../src/wire/ipv4-text.js';

const SEEDED = { seed: 1, numRuns: 2000 };
const bitsOf = (text) => Buffer.from(ipaddr.parse(text).toByteArray()).readInt32BE();

test('text is an IPv4 address when ipaddr.js says so, whatever was asked before', () => {
  const part = fc.oneof(
    { weight: 12, arbitrary: fc.nat(260) },
    fc.constantFrom('', '0', '00', '01', '1000', '0x1', '-1', ' 1', '1 ', '1e1', '/', ':', '٣'),
  );
  const length = fc.constantFrom(4, 4, 4, 1, 3, 5);
  const text = length
    .chain((count) => fc.array(part, { minLength: count, maxLength: count }))
    .map((parts) => parts.join('.'));
  fc.assert(
    fc.property(fc.tuple(text, text, text), fc.array(fc.nat(2)), (texts, turns) => {
      const asked = turns.map((turn) => texts[turn]);
      expect(asked.map(ipv4Bits)).toEqual(
        asked.map((text) => (ipaddr.IPv4.isValidFourPartDecimal(text) ? bitsOf(text) : undefined)),
      );
    }),
    SEEDED,
  );
});

test('32 bits read as ipaddr.js writes them, also when there are more addresses than the table holds', () => {
  const all = [0, ...fc.sample(fc.integer(), { seed: 1, numRuns: 40_000, unbiased: true }), 0];
  const bytes = Buffer.alloc(4);
  const expected = (bits) => (bytes.writeInt32BE(bits), ipaddr.fromByteArray([...bytes]).toString());
  expect([...all, ...all].filter((bits) => ipv4Text(bits) !== expected(bits))).toEqual([]);
});

test('an address is classed by its text as ipaddr.js classes it by its bits', () => {
  // Numbers that look like the start of a multicast or loopback address, and are not.
  const byte = fc.oneof(
    fc.constantFrom(0, 0, 0, 1, 2, 12, 15, 22, 23, 127, 223, 224, 239, 240, 255),
    fc.nat(255),
  );
  const raw = (length) => fc.array(byte, { minLength: length, maxLength: length });
  const special = fc.constantFrom('::', '::1', 'ff::1', 'ff0::', 'ff00::', '::ffff:224.0.0.1');
  const addresses = fc.oneof(
    raw(4),
    raw(16),
    special.map((text) => ipaddr.parse(text).toByteArray()),
  );
  fc.assert(
    fc.property(addresses, (bytes) => {
      const reference = ipaddr.fromByteArray(bytes);
      const version = bytes.length === 4 ? 4 : 6;
      const address = readIp(version, Buffer.from(bytes), 0);
      const written = Buffer.alloc(bytes.length);
      writeIp(written, 0, address);
      expect([parseIp(reference.toNormalizedString()), ipVersion(address), [...written]]).toEqual([
        address,
        version,
        bytes,
      ]);
      const range = reference.range();
      expect([isMulticastIp(address), isLoopbackIp(address)]).toEqual([
        range === 'multicast',
        range === 'loopback',
      ]);
    }),
    SEEDED,
  );
});
