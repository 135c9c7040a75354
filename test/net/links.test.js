import { describe, expect, test } from 'vitest';
import { createLab } from '../../src/index.js';
import { delaysNs } from '../support/delays.js';
import { drain, drainErrors, PORT, send, udpPair } from '../support/lab.js';

const FLAGS = ['TX_HARDWARE', 'RAW_HARDWARE'];

const linked = (link, rest) => udpPair({ link, txFlags: FLAGS, rxFlags: FLAGS, ...rest });

test('asymmetry is added from the first end to the second, and taken off the other way', () => {
  const { lab, tx, rx } = linked({ asymmetry: '100ns' });
  expect([delaysNs({ lab, tx, rx }), delaysNs({ lab, tx: rx, rx: tx, to: tx.getsockname() })]).toEqual([
    [600],
    [400],
  ]);
});

test('jitter is the mean of an exponential extra delay', () => {
  const { lab, tx, rx } = linked({ jitter: '1us' });
  const extra = delaysNs({ lab, tx, rx }, 4000).map((ns) => ns - 500);
  expect(Math.min(...extra)).toBeGreaterThanOrEqual(0);
  expect(extra.reduce((sum, ns) => sum + ns) / 4000 / 1000).toBeCloseTo(1, 1);
  expect(extra.filter((ns) => ns > 1000).length / 4000).toBeCloseTo(1 / Math.E, 1);
});

test('loss drops that share of frames', () => {
  const { lab, tx, rx } = linked({ loss: 0.1 });
  lab.advance('5s');
  drain(rx);
  expect(delaysNs({ lab, tx, rx }, 2000).length / 2000).toBeCloseTo(0.9, 1);
});

test('speed spaces a burst by frame, FCS, gap and preamble', () => {
  const { lab, tx } = linked({ speed: '100Mbps' });
  for (let i = 0; i < 2; i++) send(tx, 'x'.repeat(958));
  lab.advance('1ms');
  const [first, second] = drainErrors(tx).map(({ timestamps }) => timestamps.hardware);
  expect(second - first).toBe((1000n + 24n) * 80n);
});

test('a cut link takes the carrier from both ends until it is mended', () => {
  const { lab, a, b, tx, rx } = linked();
  const events = [];
  b.onLinkChange(({ operstate }) => events.push(operstate));
  const mend = lab.links[0].cut();
  send(tx);
  lab.advance('10s');
  expect([a.interface('eth0').carrier, drain(rx).length]).toEqual([false, 0]);
  mend();
  tx.getsockopt('SO_ERROR');
  expect([delaysNs({ lab, tx, rx }), events]).toEqual([[500], ['DOWN', 'UP']]);
});

describe.each([
  ['hub', 200, 1],
  ['bridge', 200 + 64 * 8, 0],
])('a %s', (mode, delayNs, overheard) => {
  function star() {
    const names = ['a', 'b', 'c'];
    const lab = createLab({
      version: 1,
      hosts: Object.fromEntries(
        names.map((name, i) => [name, { nics: { eth0: { address: `192.0.2.${i + 1}/24` } } }]),
      ),
      switches: { sw: { mode } },
      links: names.map((name) => ({ between: [`${name}.eth0`, 'sw'], delay: '100ns' })),
    });
    const sockets = names.map((name) => {
      lab.host(name).setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
      const socket = lab.host(name).socket('inet', 'dgram');
      socket.bind({ address: '0.0.0.0', port: PORT });
      socket.setsockopt('SO_TIMESTAMPING', FLAGS);
      return socket;
    });
    return { lab, sockets };
  }

  test(`delays a short frame by ${delayNs} ns, and shows a third port ${overheard} of it`, () => {
    const { lab, sockets } = star();
    const path = { lab, tx: sockets[0], rx: sockets[1], to: { address: '192.0.2.2', port: PORT } };
    delaysNs(path);
    let seen = 0;
    lab.nics.get('c.eth0').tap.on(() => seen++);
    expect([delaysNs(path), seen]).toEqual([[delayNs], overheard]);
  });

  test('carries multicast to the hosts that joined', () => {
    const { lab, sockets } = star();
    sockets[2].setsockopt('IP_ADD_MEMBERSHIP', { group: '224.0.1.129' });
    send(sockets[0], 'x', { to: { address: '224.0.1.129', port: PORT } });
    lab.advance('1ms');
    expect(sockets.map((socket) => drain(socket).length)).toEqual([0, 0, 1]);
  });
});
