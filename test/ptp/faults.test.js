import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { emitPtp } from '../../src/wire/ptp-codec.js';
import { findingCodes } from '../support/lab.js';
import { bytes, messages, uint } from '../wire/ptp-messages.js';
import {
  CLIENT,
  FAR_OFF,
  identityOf,
  network,
  ofType,
  receiveLate,
  sentBy,
  SERVER,
  state,
  status,
  worstErrorNs,
} from '../support/ptp.js';

function locked(hosts = {}) {
  const lab = network({ gm: SERVER, c: CLIENT, ...hosts });
  lab.advance('20s');
  return lab;
}

const later = (lab, ns, action) => lab.sim.timeline.after(ns, action);

/** Applies an interceptor to one value in three. */
function sometimes(interceptor) {
  let count = 0;
  return (value, next) => (count++ % 3 === 0 ? interceptor(value, next) : next(value));
}

function inject(lab, host, data, port) {
  const socket = lab.host(host).socket('inet', 'dgram');
  socket.setsockopt('SO_BINDTODEVICE', 'eth0');
  socket.sendmsg({ data, to: { address: '224.0.1.129', port } });
}

describe.each(['gm', 'c'])('TX stamps on %s', (host) => {
  it.each([
    ['dropped', () => () => {}],
    ['later than the next send', (lab) => (stamp, next) => later(lab, 2_500_000_000n, () => next(stamp))],
    [
      'repeated after the next send',
      (lab) => (stamp, next) => {
        next(stamp);
        later(lab, 1_000_002_000n, () => next(stamp));
      },
    ],
  ])('do no harm when %s', (how, fault) => {
    const lab = locked();
    lab.nics.get(`${host}.eth0`).txStamps.add(sometimes(fault(lab)));
    expect(worstErrorNs(lab, 'c.eth0', 60)).toBeLessThan(20);
    expect(status(lab, host).counters.missingTxStamps > 0).toBe(!how.startsWith('repeated'));
    expect(status(lab, 'c').pathDelayNs).toBeCloseTo(1000, -1);
  });
});

describe('a client', () => {
  it("never takes an earlier send's stamp for the latest", () => {
    const lab = locked();
    const sent = sentBy(lab, 'gm.eth0');
    let held;
    lab.nics.get('gm.eth0').txStamps.add((stamp, next) => {
      if (held) next(held);
      held = stamp;
    });
    lab.advance('10s');
    expect(ofType(sent, 'Sync')).toHaveLength(10);
    expect(ofType(sent, 'Follow_Up')).toEqual([]);
  });

  it('keeps to the one TX slot of an i210, however fast it sends', () => {
    const lab = locked({
      gm: { ptp: { role: 'server', logMinDelayReqInterval: -7 } },
      c: { ...CLIENT, nic: { profile: 'i210', phc: FAR_OFF } },
    });
    lab.advance('30s');
    expect(findingCodes(lab)).toEqual([]);
    expect(status(lab, 'c').counters.missingTxStamps).toBe(0);
  });

  it('counts and skips a Sync with no RX stamp', () => {
    const lab = locked();
    lab.nics
      .get('c.eth0')
      .receptions.add(sometimes((reception, next) => next({ ...reception, stampNs: undefined })));
    expect(worstErrorNs(lab, 'c.eth0', 30)).toBeLessThan(20);
    expect(status(lab, 'c').counters.missingRxStamps).toBeGreaterThan(0);
  });

  it('pairs a Follow_Up that overtook its Sync', () => {
    const lab = network({ gm: SERVER, c: CLIENT });
    receiveLate(lab, 'c.eth0', 'Sync', 50_000n);
    lab.advance('20s');
    expect(worstErrorNs(lab, 'c.eth0', 10)).toBeLessThan(20);
  });

  it.each([
    ['c.eth0', 100_000_000n],
    ['c.eth0', -3_000_000_000n],
    ['c.eth0', 300_000n],
    ['gm.eth0', 50_000_000n],
    ['gm.eth0', -50_000_000_000n],
  ])('is back within 1 µs 25 s after %s steps by %s ns, whenever that is', (clock, byNs) => {
    for (let atMs = 2100; atMs < 15_000; atMs += 450) {
      const lab = network({ gm: SERVER, c: CLIENT }, { seed: atMs });
      lab.advance(`${atMs}ms`);
      lab.clocks.get(clock).step(byNs);
      lab.advance('25s');
      const apartNs = lab.clock('c.eth0').errorNs - lab.clock('gm.eth0').errorNs;
      expect(Math.abs(apartNs), `stepped at ${atMs} ms`).toBeLessThan(1000);
    }
  });

  it('does not believe one wild measurement', () => {
    const lab = locked();
    const restore = lab.nics.get('c.eth0').receptions.add((reception, next) => {
      if (reception.stampNs === undefined) return next(reception);
      restore();
      next({ ...reception, stampNs: reception.stampNs - 1_000_000_000n });
    });
    for (let second = 0; second < 20; second++) {
      expect(worstErrorNs(lab, 'c.eth0', 1)).toBeLessThan(20);
      expect(state(lab, 'c')).toBe('SLAVE');
    }
  });

  it('holds its frequency without a carrier, and locks again after a NIC reset', () => {
    const lab = locked();
    const restore = lab.links[1].cut();
    lab.nics.get('c.eth0').stamper.forget('');
    expect(worstErrorNs(lab, 'c.eth0', 30)).toBeLessThan(100);
    expect(status(lab, 'c')).toMatchObject({
      ports: [{ state: 'FAULTY' }],
      bestMaster: null,
      offsetNs: null,
    });
    restore();
    expect(worstErrorNs(lab, 'c.eth0', 15)).toBeLessThan(100);
    expect(state(lab, 'c')).toBe('SLAVE');
    expect(findingCodes(lab)).toEqual([]);
  });

  it.each(['100ms', '1us'])(
    '%s off stays unlocked while virtual clocks keep its PHC running free',
    (offset) => {
      const lab = locked({ c: { ...CLIENT, nic: { phc: { offset, vclocks: 1 } } } });
      const { ptp } = lab.kernels.get('c');
      const seenWith = (vclocks) => {
        ptp.setVclocks(ptp.find(0), vclocks);
        lab.advance('20s');
        return state(lab, 'c');
      };
      expect([1, 0, 1, 0].map(seenWith)).toEqual(['UNCALIBRATED', 'SLAVE', 'UNCALIBRATED', 'SLAVE']);
    },
  );

  it('counts and drops malformed messages', () => {
    const lab = locked({ other: {} });
    const sent = sentBy(lab, 'gm.eth0');
    lab.advance('2s');
    const announce = emitPtp(ofType(sent, 'Announce')[0]);
    for (const data of [Buffer.alloc(0), Buffer.alloc(64), announce.subarray(0, 50)])
      inject(lab, 'other', data, 320);
    expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(20);
    expect(status(lab, 'c').counters.malformed).toBe(3);
  });

  it.each([{}, { delayMechanism: 'P2P', systemClock: true }])(
    'with %j recovers from any messages in the name of its server',
    (options) => {
      const tlv = fc.record({
        type: uint(3),
        value: bytes().map((value) => value.subarray(value.length % 2)),
      });
      const forgeries = fc.sample(fc.tuple(messages, fc.array(tlv, { maxLength: 2 })), {
        seed: 1,
        numRuns: 1000,
      });
      const lab = locked({
        gm: { ptp: { role: 'server', ...options } },
        c: { ...CLIENT, ptp: { role: 'auto', ...options } },
        other: {},
      });
      const sourcePort = `${identityOf(lab, 'gm')}0001`;
      for (const [message, tlvs] of forgeries) {
        const body = { ...message.body, ...('targetPort' in message.body && { targetPort: 'f'.repeat(20) }) };
        const data = emitPtp({ ...message, domain: 0, majorSdoId: 0, sourcePort, body, tlvs });
        inject(lab, 'other', data, data[0] < 8 ? 319 : 320);
        lab.advance('20ms');
      }
      lab.advance('60s');
      expect(worstErrorNs(lab, 'c.eth0', 5)).toBeLessThan(100);
    },
  );

  it('does not follow a better master on the word of one Announce', () => {
    const lab = locked({ other: {} });
    const sent = sentBy(lab, 'gm.eth0');
    lab.advance('2s');
    const [real] = ofType(sent, 'Announce');
    const grandmaster = { ...real.body.grandmaster, priority1: 0, identity: '0000000000000001' };
    const bestAfter = (sequenceId) => {
      const body = { ...real.body, grandmaster };
      inject(
        lab,
        'other',
        emitPtp({ ...real, sequenceId, sourcePort: `${grandmaster.identity}0001`, body }),
        320,
      );
      lab.advance('1s');
      return status(lab, 'c').bestMaster;
    };
    const { identity } = status(lab, 'gm');
    expect([1, 1, 2].map(bestAfter)).toEqual([identity, identity, '000000.0000.000001']);
  });
});
