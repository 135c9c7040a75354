import { expect } from 'vitest';
import { formatMac } from '../../src/wire/ethernet.js';
import { confined } from '../support/confine.js';
import { CIPHERS, counted, ipsecHosts, ipsecPair } from '../support/ipsec.js';
import { drain, PORT, send } from '../support/lab.js';
import { projectPath, PYTHON, start, testWith } from '../support/programs.js';
import { outputOf } from '../support/service.js';

const SHAPES = [
  ['transport', 'inet', 'inet'],
  ['transport', 'inet6', 'inet6'],
  ['tunnel', 'inet', 'inet'],
  ['tunnel', 'inet6', 'inet6'],
];
const ESN = { esn: true, sequence: 5 * 2 ** 32, outSequence: 5 * 2 ** 32 };

const CASES = ['software', 'crypto', 'packet'].flatMap((path) =>
  Object.entries(CIPHERS)
    .filter(([name]) => path === 'software' || name.includes('GCM'))
    .flatMap(([name, cipher]) => [
      ...SHAPES.map(([mode, family, outer]) => ({
        title: `${path} ${name} ${mode} ${family}`,
        path,
        mode,
        family,
        outer,
        sa: cipher,
      })),
      // scapy 2.5 leaves the high half of a sequence number out of an HMAC, against RFC 4303.
      ...(cipher.authKey ? [] : [{ title: `${path} ${name} ESN`, path, sa: { ...cipher, ...ESN } }]),
    ]),
);

testWith(PYTHON, '/usr/bin/scapy3')(
  'scapy decrypts what phclab sends, and phclab accepts what scapy makes',
  async () => {
    const setups = CASES.map((options) => ipsecPair(options));
    const jobs = setups.flatMap(({ lab, b, tx, rx, wire }, at) => {
      const {
        title,
        sa: { esn },
      } = CASES[at];
      const {
        sas: [sa],
        policies: [{ selector }],
      } = ipsecHosts(CASES[at]).a.ipsec;
      send(tx, title);
      lab.advance('1ms');
      drain(rx);
      const common = { sa, ...(esn && { high: 5 }) };
      return [
        { ...common, frame: wire[0].toString('hex') },
        {
          ...common,
          data: title,
          inner: [selector.source, selector.destination],
          port: PORT,
          sequence: 9,
          mac: formatMac(b.interface('eth0').mac),
        },
      ];
    });
    const scapy = start(confined([PYTHON, projectPath('test/interop/scapy_esp.py')]));
    scapy.child.stdin.end(JSON.stringify(jobs));
    const results = JSON.parse(await outputOf(scapy));

    for (const [at, { title }] of CASES.entries()) {
      const { b, rx, inject } = setups[at];
      inject(Buffer.from(results[2 * at + 1], 'hex'));
      expect
        .soft([results[2 * at], drain(rx).map(({ data }) => `${data}`), counted(b)], title)
        .toEqual([title, [title], {}]);
    }
  },
);
