import { expect, it } from 'vitest';
import { COMPARISONS } from '../../src/ptp/bmca.js';
import { completeConfig } from '../../src/ptp/config.js';
import { ForeignMasters } from '../../src/ptp/port/foreign-masters.js';
import { packTlv, TLV_TYPE } from '../../src/wire/ptp-tlv.js';
import { network, ofType, sentBy, SERVER } from '../support/ptp.js';

const lab = network({ gm: SERVER });
const sent = sentBy(lab, 'gm.eth0');
lab.advance('1s');
const [ANNOUNCE] = ofType(sent, 'Announce');

function emptyTable() {
  const config = completeConfig({ role: 'client', interface: 'eth0' });
  const owner = { config, identity: 'f'.repeat(16), compare: COMPARISONS.standard };
  return new ForeignMasters({ config: config.ports[0], identity: `${owner.identity}0001`, owner });
}

/** The best master before and after a third Announce, which has `change` and comes from `address`. */
function bestAround(change, address = '192.0.2.1') {
  const masters = emptyTable();
  for (const sequenceId of [1, 2]) masters.add({ ...ANNOUNCE, sequenceId }, '192.0.2.1', 0);
  const before = masters.best(0);
  masters.add({ ...ANNOUNCE, sequenceId: 3, ...change }, address, 5e9);
  return [before, masters.best(10e9)];
}

/** For each field, the object with that one changed. */
const variantsOf = (fields) =>
  Object.entries(fields).flatMap(([name, value]) => {
    if (name === 'type' || name === 'timestampNs') return [];
    if (typeof value === 'object')
      return variantsOf(value).map(([inner, changed]) => [inner, { ...fields, [name]: changed }]);
    return [[name, { ...fields, [name]: typeof value === 'string' ? '1'.repeat(16) : value ^ 1 }]];
  });

it('an Announce with no news renews the master', () => {
  const [before, after] = bestAround({});
  expect(after).toBe(before);
  expect(after.expiresAtNs).toBe(11e9);
});

it.each([
  ...variantsOf(ANNOUNCE.body).map(([name, body]) => [name, { body }]),
  ['flags', { flags: ANNOUNCE.flags ^ 1 }],
  ['path trace', { tlvs: [packTlv(TLV_TYPE.PATH_TRACE, ['1'.repeat(16)])] }],
])('a new %s is taken up', (_, change) => {
  expect(bestAround(change)[1].announce).toMatchObject(change);
});

it('a new address is taken up', () => {
  expect(bestAround({}, '192.0.2.9')[1].address).toBe('192.0.2.9');
});

it.each([
  [63, 200, 200],
  [64, 200, undefined],
  [64, 50, 50],
])(
  'after %i masters of priority 100, one of %i leaves %s once they fall silent',
  (count, priority1, left) => {
    const masters = emptyTable();
    const hear = (number, priority1, nowNs) => {
      const identity = `${number}`.padStart(16, '0');
      const body = { ...ANNOUNCE.body, grandmaster: { ...ANNOUNCE.body.grandmaster, identity, priority1 } };
      for (const sequenceId of [1, 2])
        masters.add({ ...ANNOUNCE, sourcePort: `${identity}0001`, sequenceId, body }, '192.0.2.1', nowNs);
    };
    for (let number = 0; number < count; number++) hear(number, 100, 0);
    hear(count, priority1, 5e9);
    expect(masters.best(10e9)?.grandmaster.priority1).toBe(left);
  },
);
