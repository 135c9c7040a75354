import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { emitPtp, parsePtp } from '../../src/wire/ptp-codec.js';
import { clockIdentityFromMac, formatIdentity, portIdentity } from '../../src/wire/ptp.js';

const uint = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const int = (bits) => fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
const bytes = (limits) => fc.uint8Array(limits).map((array) => Buffer.from(array));
const hex = (length) => bytes({ minLength: length, maxLength: length }).map((value) => value.toString('hex'));
const timestampNs = fc.bigInt(0n, 2n ** 48n * 1_000_000_000n - 1n);
const body = (types, fields) => fc.record({ type: fc.constantFrom(...types), ...fields });

const messages = fc.record({
  majorSdoId: uint(4),
  minorVersion: uint(4),
  domain: uint(8),
  flags: uint(16),
  correctionNs: int(53).map((scaled) => scaled / 65536),
  sourcePort: hex(10),
  sequenceId: uint(16),
  logMessageInterval: int(8),
  body: fc.oneof(
    body(['Sync', 'Delay_Req', 'Pdelay_Req', 'Follow_Up'], { timestampNs }),
    body(['Delay_Resp', 'Pdelay_Resp', 'Pdelay_Resp_Follow_Up'], { timestampNs, requestingPort: hex(10) }),
    body(['Announce'], {
      timestampNs,
      currentUtcOffsetS: int(16),
      grandmaster: fc.record({
        priority1: uint(8),
        clockClass: uint(8),
        clockAccuracy: uint(8),
        offsetScaledLogVariance: uint(16),
        priority2: uint(8),
        identity: hex(8),
      }),
      stepsRemoved: uint(16),
      timeSource: uint(8),
    }),
    body(['Signaling'], { targetPort: hex(10) }),
    body(['Management'], {
      targetPort: hex(10),
      startingBoundaryHops: uint(8),
      boundaryHops: uint(8),
      action: uint(4),
    }),
  ),
  tlvs: fc.array(
    fc.record({ type: uint(16), value: bytes().map((value) => value.subarray(value.length % 2)) }),
    { maxLength: 3 },
  ),
});

const fromHex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
/** Laid out by hand from the standard's tables: a version 2.1 Delay_Resp with a correction of -1.5 ns. */
const DELAY_RESP = `09 12 0036 18 00 0400 fffffffffffe8000 00000000 020000fffe0000010001 1234 03 fd
  00006955b925 3b9ac9ff 020000fffe0000020003`;
const edited = (edit, suffix = '') => {
  const message = fromHex(DELAY_RESP + suffix);
  message.writeUInt16BE(message.length, 2);
  edit(message);
  return message;
};

describe('the PTP codec', () => {
  it('puts each field where the standard does', () => {
    const message = {
      majorSdoId: 0,
      minorVersion: 1,
      domain: 24,
      flags: 0x400,
      correctionNs: -1.5,
      sourcePort: '020000fffe0000010001',
      sequenceId: 0x1234,
      logMessageInterval: -3,
      body: {
        type: 'Delay_Resp',
        timestampNs: 1_767_225_637_999_999_999n,
        requestingPort: '020000fffe0000020003',
      },
      tlvs: [],
    };
    expect(parsePtp(fromHex(DELAY_RESP))).toEqual(message);
    expect(emitPtp(message)).toEqual(fromHex(DELAY_RESP));
  });

  it('parses what it emits, whatever padding follows', () => {
    fc.assert(
      fc.property(messages, bytes(), (message, padding) => {
        expect(parsePtp(Buffer.concat([emitPtp(message), padding]))).toEqual(message);
      }),
      { numRuns: 500 },
    );
  });

  it('refuses every truncation', () => {
    fc.assert(
      fc.property(messages, (message) => {
        const whole = emitPtp(message);
        for (let length = 0; length < whole.length; length++)
          expect(parsePtp(whole.subarray(0, length))).toBeUndefined();
      }),
    );
  });

  it('refuses a damaged message, or reads one that it can emit again', () => {
    fc.assert(
      fc.property(messages, fc.array(fc.tuple(fc.nat(), uint(8))), (message, damage) => {
        const damaged = emitPtp(message);
        for (const [at, value] of damage) damaged[at % damaged.length] = value;
        const parsed = parsePtp(damaged);
        if (parsed) expect(parsePtp(emitPtp(parsed))).toEqual(parsed);
      }),
      { numRuns: 1000 },
    );
  });

  it.each([
    ['version 1', edited((message) => (message[1] = 1))],
    ['a reserved type', edited((message) => (message[0] = 5))],
    ['a length too short for the type', edited((message) => message.writeUInt16BE(44, 2))],
    ['a billion nanoseconds', edited((message) => message.writeUInt32BE(1e9, 40))],
    ['half a TLV header', edited(() => {}, '0003')],
    ['a TLV of odd length', edited(() => {}, '0003 0001 00')],
    ['a TLV that overruns the message', edited(() => {}, '0003 0004 0000')],
  ])('refuses %s', (_, message) => expect(parsePtp(message)).toBeUndefined());

  it('writes a correction that does not fit as the largest value', () => {
    const message = emitPtp({ ...parsePtp(fromHex(DELAY_RESP)), correctionNs: -1e30 });
    expect(message.toString('hex', 8, 16)).toBe('7fffffffffffffff');
  });

  it('names a port as linuxptp does', () => {
    expect(formatIdentity(portIdentity(clockIdentityFromMac(0x0200_0000_00ab), 17))).toBe(
      '020000.fffe.0000ab-17',
    );
  });
});
