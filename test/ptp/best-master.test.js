import { describe, expect, it } from 'vitest';
import { packTlv, TLV_TYPE } from '../../src/wire/ptp-tlv.js';
import { PTP_FLAG } from '../../src/wire/ptp.js';
import {
  CLIENT,
  FAR_OFF,
  identityOf,
  network,
  rewrite,
  sentBy,
  SERVER,
  server,
  state,
  status,
  worstErrorNs,
} from '../support/ptp.js';

const auto = (options, nic) => ({ ptp: { role: 'auto', ...options }, nic });
const states = (lab) => [...lab.ptp.keys()].map((host) => state(lab, host));

describe('best-master selection', () => {
  it.each([
    ['priority1 before class', { clockClass: 135 }, { priority1: 127 }, ['SLAVE', 'MASTER']],
    ['class before priority2', { priority2: 1 }, { clockClass: 135 }, ['SLAVE', 'MASTER']],
    ['priority2 before identity', {}, { priority2: 127 }, ['SLAVE', 'MASTER']],
    ['the lower identity', {}, {}, ['MASTER', 'SLAVE']],
    ['no master for a class up to 127', { clockClass: 7 }, { clockClass: 6 }, ['PASSIVE', 'MASTER']],
    ['nothing from another domain', { domain: 1 }, { priority1: 0 }, ['MASTER', 'MASTER']],
  ])('takes %s', (_, a, b, expected) => {
    const lab = network({
      a: auto(a, { mac: '02:00:00:00:00:01' }),
      b: auto(b, { mac: '02:00:00:00:00:02' }),
    });
    lab.advance('30s');
    expect(states(lab)).toEqual(expected);
  });

  const boasting =
    (quality) =>
    ({ body }) => ({ body: { ...body, grandmaster: { ...body.grandmaster, ...quality } } });
  const afterSteps =
    (stepsRemoved) =>
    ({ body }) => ({ body: { ...body, stepsRemoved } });
  const byWayOf = (identity) => ({ tlvs: [packTlv(TLV_TYPE.PATH_TRACE, [identity])] });

  it.each([
    ['takes accuracy before priority2', 200, boasting({ clockAccuracy: 0x20 }), 'rival'],
    ['takes variance before priority2', 200, boasting({ offsetScaledLogVariance: 1 }), 'rival'],
    ['takes time from 254 steps away', 1, afterSteps(254), 'rival'],
    ['refuses time from 255 steps away', 1, afterSteps(255), 'gm'],
    ['refuses an alternate master', 1, ({ flags }) => ({ flags: flags | PTP_FLAG.ALTERNATE_MASTER }), 'gm'],
    ['refuses another SDO', 1, () => ({ majorSdoId: 1 }), 'gm'],
    ['takes time that came by way of others', 1, () => byWayOf('1'.repeat(16)), 'rival'],
    ['refuses time that has come round a loop', 1, (_, own) => byWayOf(own), 'gm'],
  ])('%s', (_, priority2, change, winner) => {
    const lab = network({ gm: SERVER, rival: server({ priority2 }), c: CLIENT });
    rewrite(lab, 'rival', 'Announce', (message) => change(message, identityOf(lab, 'c')));
    lab.advance('10s');
    expect(status(lab, 'c').bestMaster).toBe(status(lab, winner).identity);
  });

  it('takes a port through LISTENING and UNCALIBRATED to SLAVE', () => {
    const lab = network({ gm: SERVER, c: CLIENT });
    const seen = new Set();
    for (let tick = 0; tick < 100; tick++, lab.advance('100ms')) seen.add(state(lab, 'c'));
    expect([...seen]).toEqual(['LISTENING', 'UNCALIBRATED', 'SLAVE']);
  });

  it('keeps a lone client silent', () => {
    const lab = network({ c: CLIENT });
    const sent = sentBy(lab, 'c.eth0');
    lab.advance('60s');
    expect([state(lab, 'c'), sent]).toEqual(['LISTENING', []]);
  });

  it('moves to the next server when the best is lost, and back when it returns', () => {
    const backup = { ptp: { role: 'server', priority1: 200 }, nic: { phc: { offset: '5us' } } };
    const lab = network({ gm: SERVER, backup, c: CLIENT });
    const expectToFollow = (host, errorNs) => {
      lab.advance('40s');
      expect(status(lab, 'c').bestMaster).toBe(status(lab, host).identity);
      expect(lab.clock('c.eth0').errorNs).toBeCloseTo(errorNs, -2);
    };
    expectToFollow('gm', 0);
    const restore = lab.links[0].cut();
    expectToFollow('backup', 5000);
    restore();
    expectToFollow('gm', 0);
    expect(status(lab, 'c').counters).toMatchObject({ announceTimeouts: 1, steps: 1 });
  });

  it('lets an auto host carry the time on when the server stops', () => {
    const lab = network({ gm: SERVER, a: auto({}, { phc: FAR_OFF }), c: CLIENT });
    lab.advance('30s');
    lab.ptp.get('gm').stop();
    expect(worstErrorNs(lab, 'c.eth0', 60)).toBeLessThan(200);
    expect(states(lab)).toEqual(['DISABLED', 'MASTER', 'SLAVE']);
  });
});
