import { describe, expect, it } from 'vitest';
import { destinationMac, isGroupMac } from '../../src/wire/ethernet.js';
import { negotiationTlv, parseNegotiation } from '../../src/wire/ptp-tlv.js';
import { emitPtp, parsePtp } from '../../src/wire/ptp-codec.js';
import { drain } from '../support/lab.js';
import {
  client,
  FAR_OFF,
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

const MAC = '02:00:00:00:00:01';

/** The types of PTP message that a NIC sends from now on, to groups and to single hosts. */
function castsOf(lab, nic) {
  const casts = { multicast: new Set(), unicast: new Set() };
  lab.nics.get(nic).tap.on(({ frame, direction }) => {
    const message = direction === 'out' && messageIn(frame);
    if (message)
      casts[isGroupMac(destinationMac(frame.bytes)) ? 'multicast' : 'unicast'].add(message.body.type);
  });
  return casts;
}

describe.each([
  ['UDPv4', '192.0.2.1'],
  ['UDPv6', '2001:db8::1'],
  ['L2', MAC],
])('over %s', (transport, address) => {
  const all = ['Announce', 'Sync', 'Follow_Up', 'Delay_Resp'];
  const peer = ['Announce', 'Sync', 'Pdelay_Req', 'Pdelay_Resp'];

  it.each([
    ['multicast', {}, {}, all, []],
    ['one-step', { oneStep: true }, {}, ['Announce', 'Sync', 'Delay_Resp'], []],
    ['peer delay', { delayMechanism: 'P2P' }, {}, [...peer, 'Follow_Up', 'Pdelay_Resp_Follow_Up'], []],
    ['one-step peer delay', { delayMechanism: 'P2P', oneStep: true }, {}, peer, []],
    ['hybrid', {}, { addressing: 'hybrid' }, ['Announce', 'Sync', 'Follow_Up'], ['Delay_Resp']],
    ['unicast', { addressing: 'unicast' }, { servers: [address] }, [], [...all, 'Signaling']],
  ])('%s locks a client, and sends just its messages', (_, both, own, multicast, unicast) => {
    const lab = network({
      gm: server({ transport, ...both }, { nic: { mac: MAC } }),
      c: client({ transport, ...both, ...own }),
    });
    const casts = castsOf(lab, 'gm.eth0');
    lab.advance('30s');
    expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(20);
    expect(status(lab, 'c').pathDelayNs).toBeCloseTo(1000, -1);
    expect(casts).toEqual({ multicast: new Set(multicast), unicast: new Set(unicast) });
    expect(lab.findings()).toEqual([]);
  });

  it('locks again after its interface was taken down', () => {
    const lab = network({ gm: server({ transport }), c: client({ transport }) });
    lab.advance('10s');
    lab.host('c').setLink('eth0', { up: false });
    lab.advance('1s');
    expect(state(lab, 'c')).toBe('FAULTY');
    lab.host('c').setLink('eth0', { up: true });
    lab.advance('15s');
    expect(state(lab, 'c')).toBe('SLAVE');
  });
});

describe('presets', () => {
  it.each([
    ['gPTP', {}, { domain: 0, majorSdoId: 1 }, 8],
    ['G.8275.1', {}, { domain: 24 }, 16],
    ['G.8275.2', { servers: ['192.0.2.1'] }, { domain: 44 }, 16],
    ['SMPTE-2059-2', {}, { domain: 127 }, 8],
  ])('%s locks a client at its own rate', (preset, own, header, rate) => {
    const link = { delay: '100ns' };
    const lab = network({ gm: server({ preset }, { link }), c: client({ preset, ...own }, { link }) });
    lab.advance('15s');
    const sent = sentBy(lab, 'gm.eth0');
    expect(worstErrorNs(lab, 'c.eth0', 2)).toBeLessThan(20);
    expect(ofType(sent, 'Sync')).toHaveLength(2 * rate);
    expect(sent[0]).toMatchObject(header);
  });

  it.each([
    [{}, false, 'LISTENING'],
    [{ maxPeerDelay: '2us' }, true, 'SLAVE'],
  ])('gPTP with %j on a link of 1 µs has asCapable %s', (limit, asCapable, state) => {
    const lab = network({
      gm: server({ preset: 'gPTP', maxPeerDelay: '2us' }),
      c: client({ preset: 'gPTP', ...limit }),
    });
    lab.advance('10s');
    expect(status(lab, 'c').ports).toMatchObject([{ asCapable, state }]);
  });

  function gptpServerLostAt(time) {
    const options = { preset: 'gPTP', maxPeerDelay: '2us' };
    const lab = network({ gm: server(options), c: client(options) });
    lab.advance(time);
    lab.inject({ fault: 'server-lost', host: 'gm' });
    return lab;
  }

  it('gPTP loses asCapable after more than three unanswered requests', () => {
    const lab = gptpServerLostAt('10s');
    const capableAfter = (time) => (lab.advance(time), status(lab, 'c').ports[0].asCapable);
    expect(['4s', '1s'].map(capableAfter)).toEqual([true, false]);
  });

  it('gPTP gives a master up after three missing Syncs', () => {
    const lab = gptpServerLostAt('10.01s');
    lab.advance('0.5s');
    expect(state(lab, 'c')).toBe('LISTENING');
  });
});

it.each(['i225', 'e810', 'x550', 'connectx6', 'stmmac', 'bcm54210'])('runs on %s NICs', (profile) => {
  const options = { delayMechanism: 'P2P' };
  const lab = network({
    gm: server(options, { nic: { profile } }),
    c: client(options, { nic: { profile, phc: FAR_OFF } }),
  });
  lab.advance('30s');
  expect(worstErrorNs(lab, 'c.eth0', 10)).toBeLessThan(100);
  expect(lab.findings()).toEqual([]);
});

it('marks its packets with the DSCP', () => {
  const lab = network({ gm: server({ dscp: 46 }) });
  const marks = new Set();
  lab.nics.get('gm.eth0').tap.on(({ frame }) => marks.add(frame.bytes[15] >> 2));
  lab.advance('1s');
  expect([...marks]).toEqual([46]);
});

describe('unicast negotiation', () => {
  const grants = (lab) => ['a', 'b'].map((host) => status(lab, host).ports[0].unicastGrants);
  const twoServers = () =>
    network({
      a: server({ addressing: 'unicast' }),
      b: server({ addressing: 'unicast', priority1: 200 }),
      c: client({ servers: ['192.0.2.1', '192.0.2.2'] }),
    });

  it('takes time from the best server only, and cancels when that changes', () => {
    const lab = twoServers();
    lab.advance('20s');
    expect(grants(lab)).toEqual([2, 1]);
    const restore = lab.links[0].cut();
    lab.advance('20s');
    expect([grants(lab), state(lab, 'c')]).toEqual([[0, 2], 'SLAVE']);
    restore();
    lab.advance('20s');
    expect([grants(lab), state(lab, 'c')]).toEqual([[2, 1], 'SLAVE']);
  });

  it('renews grants in time, and lets those of a vanished client expire', () => {
    const lab = twoServers();
    lab.advance('20s');
    const sent = sentBy(lab, 'a.eth0');
    lab.advance('700s');
    expect(ofType(sent, 'Sync')).toHaveLength(700);
    lab.ptp.get('c').stop();
    lab.advance('305s');
    expect(grants(lab)).toEqual([0, 0]);
  });

  /** The lengths of the grants that a server gives for three requests to `targetPort`, by default its own. */
  function grantedS(targetPort) {
    const lab = network({ gm: SERVER, c: {} });
    const sent = sentBy(lab, 'gm.eth0');
    lab.advance('1s');
    const socket = lab.host('c').socket('inet', 'dgram');
    socket.bind({ address: '192.0.2.2', port: 320 });
    const tlvs = [
      ['Sync', -20, 60],
      ['Management', 0, 60],
      ['Announce', 7, 2 ** 32 - 1],
    ].map(([messageType, logInterval, durationS]) =>
      negotiationTlv({ action: 'request', messageType, logInterval, durationS }),
    );
    const request = {
      ...sent[0],
      body: { type: 'Signaling', targetPort: targetPort ?? sent[0].sourcePort },
      tlvs,
    };
    socket.sendmsg({ data: emitPtp(request), to: { address: '192.0.2.1', port: 320 } });
    lab.advance('10ms');
    const answers = drain(socket).flatMap(({ data }) => parsePtp(data).tlvs.map(parseNegotiation));
    return answers.map(({ durationS }) => durationS);
  }

  it('refuses what it cannot give, and shortens a long grant', () => {
    expect(grantedS()).toEqual([0, 0, 1000]);
  });

  it('ignores requests to another port', () => {
    expect(grantedS('1'.repeat(20))).toEqual([]);
  });
});

it.each([
  [{ oneStep: true }, /ptp\.oneStep: eth0 lacks the TX type ONESTEP_SYNC/],
  [{ servers: ['gm'] }, /ptp\.servers.*not a unicast IP or MAC address/],
  [{ servers: ['224.0.1.129'] }, /not a unicast/],
  [{ servers: ['2001:db8::1'] }, /ptp\.servers: .*UDPv4/],
  [{ servers: ['192.0.2.9'], addressing: 'hybrid' }, /ptp\.servers: are for unicast/],
  [{ preset: 'G.8275.2' }, /ptp\.servers: a unicast client needs/],
  [{ preset: 'gptp', delayMechanism: 'e2e' }, /must be P2P under gPTP/],
  [{ preset: 'G.8275' }, /did you mean "G\.8275\.1"/],
  [{ transport: 'L2', dscp: 46 }, /ptp\.dscp: is for UDP/],
  [{ ports: {} }, /ptp\.ports: needs at least one port/],
  [{ ports: { eht0: {} } }, /ptp\.ports: unknown NIC "eht0"/],
  [{ ports: { eth0: { masterOnly: true } } }, /ptp\.ports\.eth0\.masterOnly: a client never serves/],
  [{ ports: { eth0: {} }, interface: 'eth0' }, /either interface or ports/],
])('refuses %j', (options, message) => {
  expect(() => network({ c: client(options, { nic: { profile: 'i210' } }) })).toThrow(message);
});
