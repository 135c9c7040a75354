import { describe, expect, it } from 'vitest';
import {
  CLIENT,
  client,
  messageIn,
  network,
  ofType,
  sentBy,
  SERVER,
  server,
  state,
  status,
  worstErrorNs,
} from '../support/ptp.js';

const BACKUP = server({ priority2: 200, holdover: '20s' });
const ONE_STEP = server({ oneStep: true });

/** A locked client, and then the fault on gm for 30 s. */
function under(fault, fields = {}, hosts = {}) {
  const lab = network({ gm: SERVER, c: CLIENT, ...hosts });
  lab.advance('30.5s');
  lab.inject({ fault, host: 'gm', for: '30s', ...fields });
  return lab;
}

const follows = (lab) =>
  [...lab.ptp.keys()].find((host) => status(lab, host).identity === status(lab, 'c').bestMaster);

/** The client's error at the end of the fault, and 30 s later. */
function errorsNs(lab, clock = 'c.eth0') {
  return [1, 2].map(() => {
    lab.advance('30s');
    return Math.round(lab.clock(clock).errorNs / 100) * 100 + 0;
  });
}

/** Whether the client still measures its offset, as a step of its clock shows. */
function stillSteers(lab) {
  lab.clocks.get('c.eth0').step(5000n);
  lab.advance('20s');
  return Math.abs(lab.clock('c.eth0').errorNs) < 100;
}

describe('a misbehaving server', () => {
  it('server-lost moves the client to the next server, and back', () => {
    const lab = under('server-lost', {}, { backup: BACKUP });
    lab.advance('20s');
    expect([follows(lab), state(lab, 'c')]).toEqual(['backup', 'SLAVE']);
    lab.advance('20s');
    expect(follows(lab)).toBe('gm');
  });

  it('reference-loss keeps it degraded while it follows another, until the reference is back', () => {
    const grandmaster = (priority2) => ({
      ptp: { role: 'auto', preset: 'G.8275.1', clockClass: 6, holdover: '5s', priority2 },
    });
    const lab = network(
      { gm: grandmaster(1), backup: grandmaster(2) },
      { events: [{ fault: 'reference-loss', host: 'gm', at: '2s', for: '30s' }] },
    );
    const seen = [];
    for (let tick = 0; tick < 400; tick++) {
      lab.advance('100ms');
      const now = `${state(lab, 'gm')} ${status(lab, 'gm').clockClass}`;
      if (now !== seen.at(-1)) seen.push(now);
    }
    expect(seen.slice(seen.indexOf('PASSIVE 7'))).toEqual([
      'PASSIVE 7',
      'UNCALIBRATED 140',
      'SLAVE 140',
      'MASTER 6',
    ]);
  });

  it('reference-loss lowers its class, so that another takes over', () => {
    const lab = under('reference-loss', {}, { gm: server({ holdover: '20s' }), backup: BACKUP });
    const seen = [10, 15, 15].map((seconds) => {
      lab.advance(seconds);
      return [status(lab, 'gm').clockClass, follows(lab)];
    });
    expect(seen).toEqual([
      [7, 'backup'],
      [52, 'backup'],
      [6, 'gm'],
    ]);
  });

  it.each([SERVER, ONE_STEP])('time-jump takes the client along, from %j', (gm) => {
    expect(errorsNs(under('time-jump', { by: '-2s' }, { gm }))).toEqual([-2e9, 0]);
  });

  it('follow-up-missing leaves the client with nothing to measure', () => {
    expect(stillSteers(under('follow-up-missing'))).toBe(false);
    expect(stillSteers(under('follow-up-missing', { probability: 0.2 }))).toBe(true);
  });

  it('follow-up-early changes the order on the wire, and nothing else', () => {
    const lab = under('follow-up-early');
    const heard = [];
    lab.nics.get('c.eth0').tap.on(({ frame }) => heard.push(messageIn(frame)?.body.type));
    expect(stillSteers(lab)).toBe(true);
    expect(heard.filter((type) => type === 'Sync' || type === 'Follow_Up').slice(0, 2)).toEqual([
      'Follow_Up',
      'Sync',
    ]);
  });

  it.each([1, -1])('wrong-sequence-id by %i does not trick the client into a wrong pair', (by) => {
    expect(stillSteers(under('wrong-sequence-id', { by }))).toBe(false);
    expect(worstErrorNs(under('wrong-sequence-id', { by }), 'c.eth0', 40)).toBeLessThan(100);
  });

  it('wrong-utc-offset misleads a system clock', () => {
    const c = client({ systemClock: true });
    expect(errorsNs(under('wrong-utc-offset', { utcOffset: 35 }, { c }), 'c')).toEqual([2e9, 0]);
  });

  it.each([
    ['other', 'default'],
    ['gm', 'default'],
    ['other', 'G.8275.1'],
  ])('rogue-server on %s takes the client over under %s', (host, preset) => {
    const hosts = { gm: server({ preset }), c: client({ preset }), other: {} };
    const lab = under('rogue-server', { host, by: '1s' }, hosts);
    expect(errorsNs(lab)).toEqual([1e9, 0]);
    expect(follows(lab)).toBe('gm');
  });

  it('rogue-server ends at once, and says why, where a program holds its port', () => {
    const lab = under('rogue-server', { host: 'other', at: '31s' }, { other: {} });
    lab.host('other').socket('inet', 'dgram').bind({ address: '0.0.0.0', port: 320 });
    lab.advance('1s');
    expect(lab.faults.list()).toMatchObject([{ state: 'ended', endS: 31 }]);
    expect(lab.findings().map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/could not start.*EADDRINUSE/),
    );
    // The port that it did get is free again.
    lab.host('other').socket('inet', 'dgram').bind({ address: '0.0.0.0', port: 319 });
  });

  it('bad-correction moves the client by half of it', () => {
    const lab = under('bad-correction', { by: '-4us' });
    lab.advance('30s');
    expect(lab.clock('c.eth0').errorNs).toBeCloseTo(-2000, -2);
  });

  it('bad-correction beyond the field is its largest value, which the client does not use', () => {
    const lab = under('bad-correction', { by: '10d' });
    const sent = sentBy(lab, 'gm.eth0');
    expect(worstErrorNs(lab, 'c.eth0', 40)).toBeLessThan(100);
    expect(ofType(sent, 'Sync')[0].correctionNs).toBe(2 ** 47);
  });

  it('truncated-message is counted and dropped', () => {
    const lab = under('truncated-message', { probability: 0.2 });
    expect(worstErrorNs(lab, 'c.eth0', 35)).toBeLessThan(100);
    const [{ hits }] = lab.faults.list();
    expect(hits).toBeGreaterThan(5);
    expect(status(lab, 'c').counters.malformed).toBe(hits);
  });

  it('unknown-tlv is passed over', () => {
    const lab = under('unknown-tlv');
    const sent = sentBy(lab, 'gm.eth0');
    expect(stillSteers(lab)).toBe(true);
    expect(new Set(sent.map(({ tlvs }) => tlvs[0]?.type))).toEqual(new Set([0x2004]));
  });

  it.each([
    [{ fault: 'server-lost', host: 'other' }, /host: unknown host with a PTP daemon "other"/],
    [{ fault: 'reference-loss', host: 'c' }, /no reference to lose/],
    [{ fault: 'follow-up-missing', host: 'gm' }, /one-step, and so sends no Follow_Up/],
    [{ fault: 'time-jump', host: 'gm', by: '2d' }, /by: must be within 39 hours/],
    [{ fault: 'rogue-server', host: 'other', ptp: { interface: 'eth1' } }, /ptp\.interface: unknown NIC/],
  ])('refuses %j', (event, message) => {
    expect(() => network({ gm: ONE_STEP, c: CLIENT, other: {} }).inject(event)).toThrow(message);
  });
});
