import { describe, expect, it } from 'vitest';
import { createLab } from '../../src/index.js';
import { PTP_FLAG } from '../../src/wire/ptp.js';
import {
  CLIENT,
  FAR_OFF,
  network,
  ofType,
  sentBy,
  SERVER,
  state,
  status,
  worstErrorNs,
} from '../support/ptp.js';

const SOFTWARE = { profile: 'software-only' };

describe('a client of a server', () => {
  it.each(['ideal', 'i210'])('is within 1 µs after 15 s on %s NICs, with no finding', (profile) => {
    for (let seed = 1; seed <= 10; seed++) {
      const link = { jitter: '20ns' };
      const c = { ...CLIENT, link, nic: { profile, phc: { ...FAR_OFF, wander: '1ppb' } } };
      const lab = network({ gm: { ...SERVER, link, nic: { profile } }, c }, { seed });
      lab.advance('15s');
      expect(worstErrorNs(lab, 'c.eth0', 60)).toBeLessThan(1000);
      expect(lab.findings()).toEqual([]);
    }
  });

  it('reports what it measures as plain JSON', () => {
    const lab = network({ gm: { ...SERVER, nic: { mac: '02:00:00:00:00:01' } }, c: CLIENT });
    expect(status(lab, 'c')).toMatchObject({
      bestMaster: null,
      offsetNs: null,
      pathDelayNs: null,
      servo: 'unlocked',
    });
    lab.advance('60s');
    const report = status(lab, 'c');
    expect(JSON.parse(JSON.stringify(report))).toEqual(report);
    expect(report).toMatchObject({
      clock: 'c.eth0',
      timestamping: 'hardware',
      ports: [{ interface: 'eth0', state: 'SLAVE' }],
      bestMaster: '020000.fffe.000001',
      stepsRemoved: 1,
      servo: 'locked',
      counters: { steps: 1, malformed: 0, missingTxStamps: 0, missingRxStamps: 0 },
    });
    expect(report.offsetNs).toBeCloseTo(0, -1);
    expect(report.pathDelayNs).toBeCloseTo(1000, -1);
    expect(report.frequencyPpb).toBeCloseTo(-99_990, -1);
  });

  it('is wrong by the asymmetry, and believes that it is right', () => {
    const lab = network({ gm: { ...SERVER, link: { asymmetry: '300ns' } }, c: CLIENT });
    lab.advance('60s');
    expect(lab.clock('c.eth0').errorNs).toBeCloseTo(-300, -1);
    expect(status(lab, 'c').offsetNs).toBeCloseTo(0, -1);
  });

  it.each([
    ['a PHC that starts in 1970', {}, { nic: { phc: { offset: '-20454d', frequency: '-500ppm' } } }],
    ['128 messages a second', { logSyncInterval: -7, logMinDelayReqInterval: -7 }, {}],
    ['a Sync every 8 s', { logSyncInterval: 3, logAnnounceInterval: 4 }, {}],
    [
      'a round trip longer than the intervals',
      { logSyncInterval: -4, logMinDelayReqInterval: -4 },
      { link: { delay: '100ms' } },
    ],
    ['a tenth of the frames lost', {}, { link: { loss: 0.1 } }],
  ])('converges with %s', (_, intervals, client) => {
    const lab = network({ gm: { ptp: { role: 'server', ...intervals } }, c: { ...CLIENT, ...client } });
    lab.advance('70s');
    expect(worstErrorNs(lab, 'c.eth0', 20)).toBeLessThan(100);
  });

  it('steers the system clock to UTC where there are only software stamps', () => {
    const lab = network({ gm: SERVER, c: { ...CLIENT, clock: FAR_OFF, nic: SOFTWARE } });
    lab.advance('60s');
    expect(status(lab, 'c')).toMatchObject({ clock: 'c', timestamping: 'software' });
    expect(worstErrorNs(lab, 'c', 20)).toBeLessThan(10_000);
    expect(lab.findings()).toEqual([]);
  });

  it('gets TAI from a server that has only its system clock', () => {
    const lab = network({ gm: { ...SERVER, nic: SOFTWARE }, c: CLIENT });
    lab.advance('30s');
    expect(worstErrorNs(lab, 'c.eth0', 20)).toBeLessThan(10_000);
  });

  it('asks for the delay as often as the server says', () => {
    const lab = network({ gm: { ptp: { role: 'server', logMinDelayReqInterval: -3 } }, c: CLIENT });
    lab.advance('10s');
    const sent = sentBy(lab, 'c.eth0');
    lab.advance('100s');
    expect(ofType(sent, 'Delay_Req').length).toBeCloseTo(800, -2);
  });
});

describe('a server', () => {
  it('announces its settings, the PTP timescale and a UTC offset of 37', () => {
    const ptp = { role: 'server', domain: 5, priority1: 1, priority2: 2, clockClass: 7, logSyncInterval: -2 };
    const lab = network({ gm: { ptp } });
    const sent = sentBy(lab, 'gm.eth0');
    lab.advance('9.9s');
    const [announce] = ofType(sent, 'Announce');
    expect(announce).toMatchObject({
      domain: 5,
      flags: PTP_FLAG.PTP_TIMESCALE | PTP_FLAG.UTC_OFFSET_VALID,
      body: {
        currentUtcOffsetS: 37,
        stepsRemoved: 0,
        grandmaster: { priority1: 1, priority2: 2, clockClass: 7 },
      },
    });
    expect(['Announce', 'Sync', 'Follow_Up'].map((type) => ofType(sent, type).length)).toEqual([5, 40, 40]);
    expect(state(lab, 'gm')).toBe('MASTER');
  });

  it('leaves a filter that stamps everything in place', () => {
    const lab = network({ gm: SERVER });
    lab.host('gm').setHwtstamp('eth0', { txType: 'OFF', rxFilter: 'ALL' });
    const restore = lab.links[0].cut();
    lab.advance('1s');
    restore();
    lab.advance('1s');
    expect(lab.host('gm').getHwtstamp('eth0')).toMatchObject({ txType: 'ON', rxFilter: 'ALL' });
  });
});

describe('the ptp field', () => {
  it('chooses the interface, and its PHC', () => {
    const nics = { eth1: {}, eth0: { address: '192.0.2.9/24', phc: FAR_OFF } };
    const lab = network({ gm: SERVER, c: { nics, ptp: { role: 'client', interface: 'eth0' } } });
    lab.advance('15s');
    expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(100);
  });

  it.each([
    [{ interface: 'eht0' }, /hosts\.c\.ptp\.interface: unknown NIC "eht0"; did you mean "eth0"/],
    [{ interface: 'lo' }, /hosts\.c\.ptp\.interface: unknown NIC "lo"/],
    [{ role: 'master' }, /hosts\.c\.ptp\.role: /],
    [{ priority1: 256 }, /hosts\.c\.ptp\.priority1: .*255/],
    [{ logSyncInterval: 0.5 }, /hosts\.c\.ptp\.logSyncInterval: /],
  ])('refuses %j', (options, message) => {
    expect(() => network({ c: { ptp: { role: 'client', ...options } } })).toThrow(message);
  });

  it('needs a NIC', () => {
    expect(() => createLab({ version: 1, hosts: { c: SERVER } })).toThrow(/hosts\.c\.ptp: needs a NIC/);
  });
});
