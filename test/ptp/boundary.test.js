import { describe, expect, it } from 'vitest';
import { pathTraceOf } from '../../src/wire/ptp-tlv.js';
import {
  cabled,
  FAR_OFF,
  identityOf,
  ofType,
  sentBy,
  server,
  states,
  status,
  worstErrorNs,
} from '../support/ptp.js';

const OTHER_WAY = { offset: '-3s', frequency: '-40ppm' };
const client = (options) => ({ ptp: { role: 'client', ...options }, nics: { eth0: { phc: FAR_OFF } } });
const boundary = (options, ports = { eth0: {}, eth1: {} }) => ({
  ptp: { role: 'auto', ports, ...options },
  nics: { eth0: { phc: FAR_OFF }, eth1: { phc: OTHER_WAY } },
});
const CHAIN = [
  ['gm.eth0', 'bc.eth0'],
  ['bc.eth1', 'c.eth0'],
];
const chain = (options, bc) =>
  cabled({ gm: server(options), bc: boundary({ ...options, ...bc }), c: client(options) }, CHAIN);

describe('a boundary clock', () => {
  it.each(['default', 'gPTP', 'G.8275.1'])('carries time across two PHCs under %s', (preset) => {
    const lab = chain({ preset });
    lab.advance('40s');
    expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(50);
    expect(states(lab, 'bc')).toEqual(['SLAVE', 'MASTER']);
    expect(status(lab, 'c')).toMatchObject({
      bestMaster: status(lab, 'gm').identity,
      parent: status(lab, 'bc').ports[1].identity,
      stepsRemoved: 2,
      counters: { steps: 1 },
    });
    expect(lab.findings()).toEqual([]);
  });

  it('joins ports of different kinds, and passes PRE_MASTER on the way', () => {
    const far = { transport: 'L2', delayMechanism: 'P2P', oneStep: true };
    const lab = cabled(
      { gm: { ptp: { role: 'server' } }, bc: boundary({}, { eth0: {}, eth1: far }), c: client(far) },
      CHAIN,
    );
    const seen = new Set();
    for (let tick = 0; tick < 40; tick++, lab.advance('1s')) seen.add(states(lab, 'bc')[1]);
    expect([...seen]).toEqual(['LISTENING', 'PRE_MASTER', 'MASTER']);
    expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(50);
  });

  it('steers a PHC that its ports share once', () => {
    const bc = { ...boundary(), nics: { eth0: { phc: FAR_OFF }, eth1: { phc: { sharedWith: 'eth0' } } } };
    const lab = cabled({ gm: { ptp: { role: 'server' } }, bc, c: client() }, CHAIN);
    lab.advance('40s');
    expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(50);
    expect(status(lab, 'bc').ports.map(({ clock }) => clock)).toEqual(['bc.eth0', 'bc.eth0']);
  });

  it("adds itself to gPTP's path trace", () => {
    const lab = chain({ preset: 'gPTP' });
    lab.advance('8s');
    const sent = sentBy(lab, 'bc.eth1');
    lab.advance('1s');
    const path = ['gm', 'bc'].map((host) => identityOf(lab, host));
    expect(pathTraceOf(ofType(sent, 'Announce')[0].tlvs)).toEqual(path);
  });

  it('breaks a ring with one passive port, and mends it when a link fails', () => {
    const lab = cabled(
      { gm: { ptp: { role: 'server', ports: { eth0: {}, eth1: {} } } }, a: boundary(), b: boundary() },
      [
        ['gm.eth0', 'a.eth0'],
        ['gm.eth1', 'b.eth0'],
        ['a.eth1', 'b.eth1'],
      ],
    );
    lab.advance('40s');
    expect([...states(lab, 'a'), ...states(lab, 'b')].sort()).toEqual([
      'MASTER',
      'PASSIVE',
      'SLAVE',
      'SLAVE',
    ]);
    lab.links[0].cut();
    expect(worstErrorNs(lab, 'a.eth0', 40)).toBeLessThan(100);
    expect([states(lab, 'a'), states(lab, 'b')]).toEqual([
      ['FAULTY', 'SLAVE'],
      ['SLAVE', 'MASTER'],
    ]);
    expect(status(lab, 'a')).toMatchObject({ clock: 'a.eth1', stepsRemoved: 2, holdover: 'none' });
  });

  it.each([
    ['default', [187, 248]],
    ['G.8275.1', [135, 165]],
  ])('announces holdover under %s as the classes %j', (preset, [within, after]) => {
    const lab = chain({ preset }, { holdover: '20s' });
    const seen = (duration) => {
      lab.advance(duration);
      return [status(lab, 'bc').holdover, status(lab, 'c').bestMasterClass];
    };
    expect(seen('25s')).toEqual(['none', 6]);
    const { id } = lab.inject({ fault: 'server-lost', host: 'gm' });
    expect(seen('15s')).toEqual(['in-spec', within]);
    expect(seen('15s')).toEqual(['out-of-spec', after]);
    lab.faults.end(id);
    expect(seen('15s')).toEqual(['none', 6]);
  });
});

describe("G.8275's best-master selection", () => {
  const between = (preset, a, b, ports) => {
    const lab = cabled(
      { a: server({ preset, ...a }), b: server({ preset, ...b }), bc: boundary({ preset }, ports) },
      [
        ['a.eth0', 'bc.eth0'],
        ['b.eth0', 'bc.eth1'],
      ],
    );
    lab.advance('3s');
    return ['a', 'b'].find((host) => status(lab, host).identity === status(lab, 'bc').bestMaster);
  };

  it('ignores priority1', () => {
    const winners = ['default', 'G.8275.1'].map((preset) =>
      between(preset, { priority1: 1 }, { priority2: 1 }),
    );
    expect(winners).toEqual(['a', 'b']);
  });

  it('breaks a tie by local priority', () => {
    const ports = [
      { eth0: { localPriority: 1 }, eth1: {} },
      { eth0: {}, eth1: { localPriority: 1 } },
    ];
    expect(ports.map((each) => between('G.8275.1', {}, {}, each))).toEqual(['a', 'b']);
  });

  it('hears nothing on a port that is masterOnly', () => {
    expect(between('G.8275.1', { priority2: 1 }, {}, { eth0: { masterOnly: true }, eth1: {} })).toBe('b');
  });

  it('takes the nearer of two equal grandmasters, whatever their identities', () => {
    const options = { preset: 'G.8275.1' };
    const serverAt = (mac) => server(options, { nics: { eth0: { mac } } });
    const lab = cabled(
      {
        far: serverAt('02:00:00:00:00:01'),
        near: serverAt('02:00:00:00:00:02'),
        bc: boundary(options),
        c: { ptp: { role: 'client', ...options, ports: { eth0: {}, eth1: {} } } },
      },
      [
        ['far.eth0', 'bc.eth0'],
        ['bc.eth1', 'c.eth0'],
        ['near.eth0', 'c.eth1'],
      ],
    );
    lab.advance('5s');
    expect(status(lab, 'c').bestMaster).toBe(status(lab, 'near').identity);
    expect(states(lab, 'c')).toEqual(['PASSIVE', 'SLAVE']);
  });
});
