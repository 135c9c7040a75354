import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { emitPtp, parsePtp } from '../../src/wire/ptp-codec.js';
import { negotiationTlv, parseNegotiation } from '../../src/wire/ptp-tlv.js';
import { clockIdentityFromMac, formatIdentity, portIdentity } from '../../src/wire/ptp.js';
import { bytes, messages, uint } from './ptp-messages.js';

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

  it('reads any TLV as no step of negotiation, or as one that it can write again', () => {
    fc.assert(
      fc.property(uint(3), bytes(), (type, value) => {
        const step = parseNegotiation({ type, value });
        if (step) expect(parseNegotiation(negotiationTlv(step))).toEqual(step);
      }),
      { numRuns: 500 },
    );
  });

  it('names a port as linuxptp does', () => {
    expect(formatIdentity(portIdentity(clockIdentityFromMac(0x0200_0000_00ab), 17))).toBe(
      '020000.fffe.0000ab-17',
    );
  });
});
