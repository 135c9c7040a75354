import { readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createLab, observe, parseScenario, readScenario } from '../../src/index.js';
import { workspace } from '../support/cli.js';
import { pairScenario } from '../support/lab.js';

const PAIR = readFileSync('scenarios/pair.yaml', 'utf8');
const build = (text) => createLab(parseScenario(text, 'lab.yaml'));

test.each([
  [
    'profile: ideal',
    'profile: idael',
    /^lab.yaml:7: hosts.a.nics.eth0.profile: unknown profile "idael"; did you mean "ideal"/,
  ],
  [
    'address:',
    'adress:',
    /^lab.yaml:7: hosts.a.nics.eth0.adress: unknown key "adress"; did you mean "address"/,
  ],
  ['192.0.2.2/24', '192.0.2.2', /^lab.yaml:10: hosts.b.nics.eth0.address: .*prefix length/],
  ['500ns', '500 furlongs', /^lab.yaml:12: links\[0\].delay: "500 furlongs" is not a duration/],
  ['500ns', '-1ns', /delay: must be zero or more/],
  ['500ns', '5ns, asymmetry: 6ns', /^lab.yaml:12: links\[0\].asymmetry: must not exceed the delay/],
  ['500ns', '5ns, loss: 2', /loss: must be <= 1, not 2/],
  [
    'b.eth0]',
    'b.eth1]',
    /^lab.yaml:12: links\[0\].between\[1\]: unknown NIC or switch "b.eth1"; did you mean "b.eth0"/,
  ],
  ['b.eth0]', 'a.eth0]', /a.eth0 already has a link/],
  [', b.eth0]', ']', /between: must have 2 entries, not 1/],
  ['version: 1', 'version: 2', /^lab.yaml:2: version: must be 1, not 2/],
  ['version: 1', '', /version: is missing/],
  ['  b:', '  a:', /^lab.yaml:8: .*unique/],
  ['  b:', '  ../b:', /^lab.yaml:8: .*a name has/],
  ['duration: 30s', 'start: 01/02/2026', /which is the day/],
  ['duration: 30s', 'start: 12:00', /start: "12:00" is not a date/],
  ['profile: ideal', 'phc: { frequency: 100 }', /add ppm or ppb/],
  [
    'links:',
    'switches: { s: {}, t: {} }\nlinks:\n  - between: [s, t]\n  - between: [t, s]',
    /links\[1\].between: closes a loop/,
  ],
])('%j changed to %j is refused', (from, to, message) => {
  expect(() => build(PAIR.replace(from, to))).toThrow(message);
});

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${PAIR}`)],
  ['UTF-16', Buffer.from(`\ufeff${PAIR}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(PAIR, 'utf16le').swap16()],
  ['quoted numbers and no-break spaces', PAIR.replace('version: 1', 'version:\u00a0"1"')],
  ['CRLF', PAIR.replaceAll('\n', '\r\n')],
  ['another letter case', PAIR.replaceAll('ideal', 'Ideal')],
  ['JSON', JSON.stringify(parseScenario(PAIR), null, '\t')],
])('%s reads the same', (_, source) => {
  expect(parseScenario(source)).toEqual(parseScenario(PAIR));
});

test.each([
  '2026-03-04T05:06:07Z',
  '2026-03-04 05:06:07',
  '2026-03-04T06:06:07+01:00',
  '2026/03/04 05:06:07',
  '4 March 2026 5:06:07 UTC',
  'Wed, 04 Mar 2026 05:06:07 GMT',
])('start %s', (start) =>
  expect(
    createLab({ version: 1, start, hosts: { a: {} } })
      .host('a')
      .clockGettime('REALTIME'),
  ).toBe(1_772_600_767n * 10n ** 9n),
);

test('a fraction of a second is not mistaken for part of a dotted date', () => {
  const lab = createLab({ version: 1, start: '2026.3.4 05:06:07.3', hosts: { a: {} } });
  expect(lab.host('a').clockGettime('REALTIME')).toBe(1_772_600_767_300_000_000n);
});

test('an error that is found after the lab is built names its line too', () => {
  const lab = build('version: 1\nhosts: { a: {} }\nexpect:\n  - { clock: b, maxError: 1us }');
  expect(() => observe(lab)).toThrow('lab.yaml:4: expect[0].clock: unknown clock');
});

// At a cost that grew with the square of the length, each of these would take many minutes.
test('a long run of one character is read in one pass', () => {
  expect(parseScenario(PAIR + '\n'.repeat(500_000))).toEqual(parseScenario(PAIR));
  expect(() => build(PAIR.replace('duration: 30s', `start: ${'a'.repeat(500_000)}`))).toThrow(
    'is not a date',
  );
  expect(() => createLab({ ...pairScenario(), seed: `${'1'.repeat(500_000)}x` })).toThrow('seed: ');
  const { path } = workspace({
    'lab.json': pairScenario({ link: { variation: { trace: 'delays.csv' } } }),
    'delays.csv': `1${' '.repeat(1_000_000)}us;`,
  });
  expect(readScenario(path('lab.json')).links[0].variation.trace).toEqual(['1000ns']);
});

test('a delay trace that cannot be read is named, in place of the scenario', () => {
  const { path } = workspace({ 'lab.json': pairScenario({ link: { variation: { trace: 'loop' } } }) });
  symlinkSync('loop', path('loop'));
  expect(() => readScenario(path('lab.json'))).toThrow(
    'lab.json:1: links[0].variation.trace: loop cannot be read (ELOOP)',
  );
});

test('a host or NIC with nothing under it takes the defaults', () => {
  expect([...build('version: 1\nhosts:\n  a:\n  b:\n    nics:\n      eth0:\n').clocks.keys()]).toEqual([
    'a',
    'b',
    'b.eth0',
  ]);
});

test('files that cannot be scenarios', () => {
  expect(() => readScenario('no-such.yaml')).toThrow('no-such.yaml: there is no such file');
  expect(() => parseScenario(Buffer.from('version: 1\ndelay: 5\xb5s', 'latin1'))).toThrow(
    /line 2 is not UTF-8/,
  );
  const bomb = Array.from(
    { length: 12 },
    (_, i) => `k${i + 1}: &k${i + 1} [${Array(9).fill(`*k${i}`)}]`,
  ).join('\n');
  expect(() => parseScenario(`k0: &k0 [x]\n${bomb}`)).toThrow(/at most 500000 values/);
  expect(() => parseScenario(`hosts: [${'1,'.repeat(600_000)}]`)).toThrow(/at most 500000 values/);
  for (const depth of [40, 100_000])
    expect(() => parseScenario(`${'['.repeat(depth)}${']'.repeat(depth)}`)).toThrow(/nest at most 32 deep/);
  expect(() => parseScenario('hosts: &all { a: *all }')).toThrow(/alias \*all needs an anchor/);
  expect(() => parseScenario(' '.repeat(9 << 20))).toThrow(/at most 8 MiB/);
  expect(() => readScenario('/dev/zero')).toThrow(/at most 8 MiB/);
});
