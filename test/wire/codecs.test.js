import fc from 'fast-check';
import { expect, test } from 'vitest';
import { filterFault, runFilter } from '../../src/wire/bpf.js';
import { addBytes, finishChecksum } from '../../src/wire/checksum.js';
import { emitIp, fragmentIp, ipLength, parseIpPacket } from '../../src/wire/ip.js';
import { emitTcp, parseTcp, unwrapSequence } from '../../src/wire/tcp.js';
import { emitUdp, parseUdp } from '../../src/wire/udp.js';
import { A, A6, B, B6 } from '../support/lab.js';

const SEEDED = { seed: 1, numRuns: 300 };
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));
const header = fc.constantFrom(
  { version: 4, source: A, destination: B },
  { version: 6, source: A6, destination: B6 },
);
const packet = (ends, protocol, payload) => ({
  ...ends,
  protocol,
  ttl: 9,
  tos: 0xb8,
  id: 0,
  dontFragment: false,
  fragment: undefined,
  payload,
});

test("RFC 1071's example", () => {
  expect(finishChecksum(addBytes(0, Buffer.from('0001f203f4f5f6f7', 'hex')))).toBe(0xddf2 ^ 0xffff);
});

test('UDP in IP survives the wire, and no flipped bit does', () => {
  fc.assert(
    fc.property(header, bytes(100), fc.nat(), (ends, data, bit) => {
      const sent = packet(ends, 17, emitUdp(ends, 1, 2, data));
      const parsed = parseIpPacket(emitIp(sent));
      expect([parsed, parseUdp(parsed)]).toEqual([sent, { sourcePort: 1, destinationPort: 2, data }]);
      parsed.payload[(bit >> 3) % parsed.payload.length] ^= 1 << (bit & 7);
      expect(parseUdp(parsed)).toBeUndefined();
    }),
    SEEDED,
  );
});

test('TCP keeps its options', () => {
  const segment = {
    sourcePort: 1,
    destinationPort: 2,
    sequence: 0xffff_fffe,
    acknowledgment: 4,
    flags: 0x12,
    window: 5,
    mss: 1460,
    windowScale: 7,
    timestamps: { value: 0xfedc_ba98, echo: 9 },
    data: Buffer.from('odd'),
  };
  const ends = { version: 4, source: A, destination: B };
  expect(parseTcp(packet(ends, 6, emitTcp(ends, segment)))).toEqual(segment);
  expect([unwrapSequence(1, 0xffff_fffe), unwrapSequence(0xffff_ffff, 2 ** 33)]).toEqual([
    2 ** 32 + 1,
    2 ** 33 - 1,
  ]);
});

test('fragments fit the MTU and add up to the payload', () => {
  fc.assert(
    fc.property(header, bytes(3000), fc.integer({ min: 68, max: 1500 }), (ends, payload, mtu) => {
      const pieces = fragmentIp(packet(ends, 17, payload), mtu).map((piece) => parseIpPacket(emitIp(piece)));
      expect(Math.max(...pieces.map(ipLength))).toBeLessThanOrEqual(mtu);
      const whole = Buffer.alloc(payload.length);
      for (const piece of pieces) whole.set(piece.payload, piece.fragment?.offset ?? 0);
      expect(whole.equals(payload)).toBe(true);
    }),
    SEEDED,
  );
});

test('any BPF program is refused, or ends with a length', () => {
  const small = fc.nat(3);
  const instruction = fc.record({
    code: fc.oneof(fc.nat(0xb1), fc.constantFrom(0, 1, 2, 0x15, 0x20, 0x3c, 0x50, 0x60, 0xb1)),
    jt: small,
    jf: small,
    k: fc.oneof(small, fc.integer()),
  });
  let ran = 0;
  fc.assert(
    fc.property(fc.array(instruction, { maxLength: 4 }), bytes(40), (body, data) => {
      const program = [...body, { code: 0x16, jt: 0, jf: 0, k: 0 }];
      if (filterFault(program)) return;
      const result = runFilter(program, { bytes: data, at: 0, linkAt: 0, networkAt: 14, ancillary: () => 1 });
      expect(result >>> 0).toBe(result);
      ran += Number(body.length > 1);
    }),
    { seed: 1, numRuns: 5000 },
  );
  expect(ran).toBeGreaterThan(100);
});
