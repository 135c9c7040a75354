import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createLab, readScenario } from '../../src/index.js';
import { rankOf } from '../../src/net/bridge-port.js';
import { addVlanTag, emitEthernet, ETH_P } from '../../src/wire/ethernet.js';
import { delaysNs } from '../support/delays.js';
import { ipsecHosts, SPI } from '../support/ipsec.js';
import { B, pair, pairScenario, PORT, udpPair } from '../support/lab.js';
import { scratchFolder } from '../support/programs.js';

const HARDWARE = ['TX_HARDWARE', 'RAW_HARDWARE'];
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const rms = (values) => Math.sqrt(mean(values.map((value) => value * value)));

/** Hosts a, b and load on switch sw. b's link is slow, so queues build towards it. */
function star(sw, { traffic = [], ...rest } = {}) {
  const scenario = pairScenario({
    switches: { sw },
    traffic: traffic.map((spec) => ({ from: 'load', to: B, ...spec })),
    ...rest,
  });
  scenario.hosts.load = { nics: { eth0: { address: '192.0.2.3/24' } } };
  scenario.links = ['a', 'b', 'load'].map((name) => ({
    between: [`${name}.eth0`, 'sw'],
    delay: '500ns',
    speed: name === 'b' ? '10Mbps' : '1Gbps',
  }));
  return scenario;
}

/** `udpPair`'s sockets in a lab of any shape. */
function probe(scenario, tos = 0) {
  const lab = createLab(scenario);
  const [tx, rx] = ['a', 'b'].map((name) => {
    lab.host(name).setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
    const socket = lab.host(name).socket('inet', 'dgram');
    socket.setsockopt('SO_TIMESTAMPING', HARDWARE);
    return socket;
  });
  rx.bind({ address: B, port: PORT });
  tx.connect({ address: B, port: PORT });
  tx.setsockopt('IP_TOS', tos);
  delaysNs({ lab, tx, rx }, 1, '500ms');
  return { lab, tx, rx };
}

describe('a bridge', () => {
  const IDLE_NS = 1000 + 512;
  const FULL_FRAME_NS = 1538 * 800;

  test('adds its latency', () => {
    expect(delaysNs(probe(star({ latency: '3us' })), 1)).toEqual([IDLE_NS + 3000]);
  });

  test('at half load, makes a frame wait as long as queueing theory says', () => {
    const waits = delaysNs(probe(star({}, { traffic: [{ rate: '5Mbps' }] })), 2000).map((ns) => ns - IDLE_NS);
    // M/D/1: the mean wait is ρ / 2(1 - ρ) service times.
    expect(mean(waits) / FULL_FRAME_NS).toBeCloseTo(0.5, 0.8);
  });

  test.each([
    [true, 0, 1],
    [false, 2, 4],
  ])(
    'overloaded, with priorities %s, holds an EF frame for %i to %i full frames',
    (priorities, least, most) => {
      const setup = probe(
        star({ queueBytes: 5000, priorities }, { traffic: [{ rate: '20Mbps', gaps: 'even', at: '400ms' }] }),
        46 << 2,
      );
      const waits = delaysNs(setup, 50).map((ns) => (ns - IDLE_NS) / FULL_FRAME_NS);
      expect([waits.length, Math.min(...waits) >= least, Math.max(...waits) <= most]).toEqual([
        50,
        true,
        true,
      ]);
      const { drops, bytes } = setup.lab.switches
        .get('sw')
        .queues()
        .find(({ port }) => port === 'b.eth0');
      expect([drops > 400, bytes <= 5000]).toEqual([true, true]);
    },
  );

  test('ranks a frame by its VLAN priority before its DSCP, with background below the default', () => {
    const frame = (etherType, start) =>
      emitEthernet({ destination: 1, source: 2, etherType }, Buffer.from(start.padEnd(120, '0'), 'hex'));
    const [ef4, ef6] = [frame(ETH_P.IP, '45b8'), frame(ETH_P.IPV6, '6b80')];
    const tagged = [1, 0, 7].map((priority) => addVlanTag(ef4, (priority << 13) | 10));
    expect([ef4, ef6, frame(ETH_P.ARP, 'ffff'), ...tagged].map(rankOf)).toEqual([5, 5, 1, 0, 1, 7]);
  });
});

describe('a transparent clock', () => {
  /** The true error of a client, each second once it has settled. */
  function errorsNs(sw, ptp = {}) {
    const hosts = { a: { ptp: { role: 'server', ...ptp } }, b: { ptp: { role: 'client', ...ptp } } };
    const lab = createLab(star(sw, { ...hosts, traffic: [{ rate: '5Mbps', size: [64, 1518] }] }));
    lab.advance('40s');
    return Array.from({ length: 30 }, () => (lab.advance('1s'), lab.clock('b.eth0').errorNs));
  }

  test('under load cuts the error more than ten times, and what is left comes from its oscillator', () => {
    const [plain, imperfect, perfect] = [
      {},
      { mode: 'e2e-transparent', clock: { frequency: '100ppm' } },
      { mode: 'e2e-transparent' },
    ].map((sw) => rms(errorsNs(sw)));
    expect(plain).toBeGreaterThan(10 * imperfect);
    expect(imperfect / plain / 100e-6).toBeCloseTo(1, -0.3);
    expect(perfect).toBeLessThan(2);
  });
});

describe('cross traffic', () => {
  function sent(spec, options) {
    const { lab } = pair({ traffic: [{ from: 'a', to: B, rate: '10Mbps', ...spec }], ...options });
    const frames = [];
    lab.nics
      .get('a.eth0')
      .tap.on(
        ({ frame: { bytes }, direction }) =>
          direction === 'out' && bytes[13] === 0 && frames.push({ bytes, atNs: Number(lab.nowNs) }),
      );
    lab.advance('2s');
    return frames;
  }

  test('keeps its rate, sizes, flows and time', () => {
    const frames = sent({ size: [100, 500], flows: 3, dscp: 10, at: '0.5s', for: '1s' });
    const lengths = frames.map(({ bytes }) => bytes.length + 4);
    expect((8 * (mean(lengths) + 20) * frames.length) / 1e7).toBeCloseTo(1, 1);
    expect([Math.min(...lengths), Math.max(...lengths), frames[0].bytes[15]]).toEqual([100, 500, 40]);
    expect(new Set(frames.map(({ bytes }) => bytes.readUInt16BE(34))).size).toBe(3);
    expect([frames[0].atNs, frames.at(-1).atNs].map((ns) => Math.round(ns / 1e8))).toEqual([5, 15]);
  });

  test('sends bursts back to back', () => {
    const times = sent({ size: 1230, burst: 3, gaps: 'even' }).map(({ atNs }) => atNs);
    expect([4, 5, 6].map((at) => times[at] - times[at - 1])).toEqual([10_000, 10_000, 2_980_000]);
  });

  test('goes through an SA', () => {
    const a = { ipsec: { sas: ipsecHosts().a.ipsec.sas } };
    expect(new Set(sent({ spi: SPI.toB }, { a }).map(({ bytes }) => bytes[23]))).toEqual(new Set([50]));
    expect(() => sent({ spi: 1 }, { a })).toThrow('traffic[0].spi: host a has no SA');
    expect(() => sent({ to: '203.0.113.1' })).toThrow(/traffic\[0\]: ENETUNREACH/);
  });
});

describe('delay variation', () => {
  const extraNs = (variation, count, gap) =>
    delaysNs(udpPair({ link: { variation }, txFlags: HARDWARE, rxFlags: HARDWARE }), count, gap).map(
      (ns) => ns - 500,
    );

  test.each(['normal', 'uniform', 'gamma', 'lognormal', 'pareto'])(
    '%s has the mean and deviation asked for',
    (distribution) => {
      const extra = extraNs({ distribution, mean: '10us', deviation: '1us' }, 3000);
      expect(mean(extra) / 10_000).toBeCloseTo(1, 1.7);
      expect(rms(extra.map((ns) => ns - mean(extra))) / 1000).toBeCloseTo(1, 0.7);
    },
  );

  test('a trace repeats, by frame or by time', () => {
    // ARP and the first datagram have used two entries.
    expect(extraNs({ trace: ['1us', '2us', '3us'] }, 4)).toEqual([3000, 1000, 2000, 3000]);
    expect(extraNs({ trace: ['1us', '2us'], interval: '20ms' }, 4)).toEqual([1000, 2000, 2000, 1000]);
  });

  test('a trace file is read from beside its scenario, and by nothing else', () => {
    const folder = scratchFolder();
    const scenario = pairScenario({ link: { variation: { trace: 'delays.csv' } } });
    const read = (text) => {
      writeFileSync(join(folder, 'delays.csv'), text);
      writeFileSync(join(folder, 'lab.json'), JSON.stringify(scenario));
      return readScenario(join(folder, 'lab.json')).links[0].variation.trace;
    };
    expect(read('\ufeffdelay_us\r\n1.5\r\n\r\n20 ns\r\n')).toEqual(['1500ns', '20ns']);
    expect(() => read('100\n')).toThrow(/variation.trace: delays.csv:1: "100" has no unit/);
    expect(() => createLab(scenario)).toThrow(/only in a scenario that is read from a file/);
  });
});

test('a setting that means nothing to a mode is refused', () => {
  expect(() => createLab(star({ mode: 'hub', latency: '1us' }))).toThrow(
    'switches.sw.latency: means nothing to a hub',
  );
});
