import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createLab, parseScenario } from '../../src/index.js';
import { saSpec } from '../../src/lab/ipsec.js';
import { redactScenario } from '../../src/lab/redact.js';
import { NO_REPLAY, ReplayWindow } from '../../src/xfrm/replay-window.js';
import { counted, ipsecPair, SPI } from '../support/ipsec.js';
import { A, B, drain, errnoOf, pair, send } from '../support/lab.js';

const TO_B = { destination: B, spi: SPI.toB };

function listening(group, sa, side = 'a') {
  const setup = ipsecPair({ sa });
  const events = [];
  const atMs = () => Number(setup.lab.nowNs / 1_000_000n);
  setup[side].xfrm.subscribe(
    group,
    (event) => event.sa.spi === SPI.toB && events.push({ ...event, atMs: atMs() }),
  );
  const sendAt = (ms) => (setup.lab.advance(`${ms - atMs()}ms`), errnoOf(() => send(setup.tx)));
  return { ...setup, events, sendAt };
}

test('the window accepts each number once, unless it has fallen behind', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 70 }),
      fc.array(fc.bigInt(0n, 200n), { maxLength: 200, size: 'max' }),
      (size, numbers) => {
        const window = new ReplayWindow(size, false, NO_REPLAY);
        const seen = [];
        for (const number of numbers) {
          const fresh = number > 0n && !seen.includes(number) && seen.every((other) => other - number < size);
          expect(window.refusal(number) === undefined).toBe(fresh);
          if (fresh) window.accept(number);
          if (fresh) seen.push(number);
        }
      },
    ),
    { seed: 1 },
  );
});

test('without ESN, sequence numbers do not wrap', () => {
  const { a, tx } = ipsecPair({ sa: { outSequence: 2 ** 32 - 2 } });
  expect([errnoOf(() => send(tx)), counted(a)]).toEqual(['EINVAL', { XfrmOutStateSeqError: 1 }]);
});

describe('lifetimes', () => {
  const expiries = (events) => events.map(({ hard, atMs }) => [hard ? 'hard' : 'soft', atMs]);

  // The first packet, of 9 bytes, goes at time zero.
  test.each([
    [{ packets: 2 }, { packets: 4 }],
    [{ bytes: 18 }, { bytes: 36 }],
  ])('soft %j and hard %j', (soft, hard) => {
    const { lab, a, events, sendAt } = listening('expire', { soft, hard });
    expect([100, 200, 300, 400].map(sendAt)).toEqual([undefined, undefined, undefined, 'EINVAL']);
    lab.advance('1ms');
    expect([expiries(events), counted(a), errnoOf(() => a.xfrm.getSa(TO_B))]).toEqual([
      [
        ['soft', 200],
        ['hard', 400],
      ],
      { XfrmOutStateExpired: 1 },
      'ESRCH',
    ]);
  });

  test.each(['age', 'use'])('by %s', (kind) => {
    const { lab, a, events } = listening('expire', { soft: { [kind]: '5s' }, hard: { [kind]: '8s' } });
    lab.advance('20s');
    expect(expiries(events)).toEqual([
      ['soft', 5000],
      ['hard', 8000],
    ]);
    expect(a.xfrm.sas().map(({ spi }) => spi)).toEqual(kind === 'use' ? [SPI.toA] : []);
  });
});

describe('aevents', () => {
  const causes = (events) => events.map(({ cause, atMs }) => `${cause} ${atMs}`);

  test.each(['a', 'b'])(
    'on host %s: every 2 packets, 1 s after an unreported one, and at once after idling',
    (side) => {
      const { lab, events, sendAt } = listening('aevents', {}, side);
      [100, 200, 300, 400, 5000, 5100].forEach(sendAt);
      lab.advance('10s');
      expect(causes(events)).toEqual(['CR 100', 'CR 300', 'CE 1300', 'CE 5000', 'CE 6000']);
      expect(events.at(-1).sa).toMatchObject({
        source: A,
        reqid: 7,
        usage: { packets: 7 },
        replay: side === 'a' ? { outSequence: 7n } : { sequence: 7n, bitmap: 0x7fn },
      });
    },
  );

  test('thresholds belong to the SA', () => {
    const { lab, events, sendAt } = listening('aevents', { replayThreshold: 4, timerThreshold: '3s' });
    [100, 200, 300, 400].forEach(sendAt);
    lab.advance('10s');
    expect(causes(events)).toEqual(['CR 300', 'CE 3300']);
  });

  test('what passed with no listener is not queued for a later one', () => {
    const { lab, a, tx } = ipsecPair();
    for (let i = 0; i < 5; i++) send(tx);
    lab.advance('5s');
    const events = [];
    a.xfrm.subscribe('aevents', (event) => events.push(event));
    lab.advance('5s');
    expect(events).toEqual([]);
  });

  test('an update is announced as CU, and moves the window', () => {
    const { lab, b, tx, rx, events } = listening('aevents', {}, 'b');
    expect(errnoOf(() => b.xfrm.synchroniseSa(TO_B, {}))).toBe('EINVAL');
    b.xfrm.synchroniseSa(TO_B, { replay: { sequence: 2n, bitmap: 3n, outSequence: 0n } });
    for (const data of ['second', 'third']) send(tx, data);
    lab.advance('1ms');
    expect([causes(events), drain(rx).map(({ data }) => `${data}`)]).toEqual([['CU 10'], ['third']]);
  });
});

describe('keys', () => {
  const KEY = '1234567890'.repeat(4);
  const scenario = (key) => `version: 1
hosts:
  a:
    ipsec: { sas: [{ source: ${A}, destination: ${B}, spi: 0x100, key: ${key} }] }
    run: ["ip xfrm state add aead 'rfc4106(gcm(aes))' twenty-letter-secret 128", { command: "keyd 0x${KEY}" }]
`;

  test.each([KEY, `0x${KEY}`, `"${KEY}"`])('%s reads the same with or without quotes', (key) => {
    expect(
      createLab(scenario(key)).host('a').xfrm.getSaKeys({ destination: B, spi: 0x100 }).key.toString('hex'),
    ).toBe(KEY);
  });

  test.each([`${KEY}1`, `${KEY}12`, `${KEY}zz`, '1234567890', `[${KEY}]`, `${KEY}: x`])(
    'the error for %s does not repeat it',
    (key) => {
      expect(() => createLab(scenario(key))).toThrow(/^scenario:4: (?!.*1234567)/);
    },
  );

  test('a redacted scenario has none', () => {
    const shown = JSON.stringify(redactScenario(parseScenario(scenario(KEY))));
    expect(shown).not.toMatch(/1234567|secret/);
    expect(shown).toContain('rfc4106');
  });
});

test('a NIC whose table is full refuses an SA, until another has gone', () => {
  const { a } = pair({ nic: { override: { ipsec: { maxSas: 1 } } } });
  const offload = { nic: 'eth0', direction: 'out' };
  const add = (spi) =>
    errnoOf(() => a.xfrm.addSa(saSpec({ source: A, destination: B, spi, key: '00'.repeat(20), offload })));
  expect([add(0x100), add(0x101), a.xfrm.sas().length]).toEqual([undefined, 'ENOSPC', 1]);
  a.xfrm.deleteSa({ destination: B, spi: 0x100 });
  expect(add(0x101)).toBeUndefined();
});
