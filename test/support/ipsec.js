import { A, A6, B, B6, PORT, udpPair } from './lab.js';

const hex = (bytes, first) => Buffer.from(Array.from({ length: bytes }, (_, i) => first + i)).toString('hex');

export const CIPHERS = {
  'AES-GCM-128': { key: hex(20, 0x10) },
  'AES-GCM-256': { key: hex(36, 0x30) },
  'AES-CBC with HMAC-SHA-256': { cipher: 'aes-cbc-hmac-sha256', key: hex(16, 0x60), authKey: hex(32, 0x80) },
};
export const SPI = { toB: 0x1001, toA: 0x1002 };

/** The `ipsec` entries of hosts a and b, protecting all between them. `sa` and `policy` add to every SA and policy. */
export function ipsecHosts({
  path = 'software',
  mode = 'transport',
  family = 'inet',
  outer = family,
  sa = {},
  policy = {},
  labels,
} = {}) {
  const addresses = (of) => (of === 'inet' ? { a: A, b: B } : { a: A6, b: B6 });
  const [inner, tunnel] = [addresses(family), addresses(outer)];
  const host = (self) => {
    const ways = [
      ['a', 'b', SPI.toB],
      ['b', 'a', SPI.toA],
    ].map(([from, to, spi]) => ({ from, to, spi, direction: from === self ? 'out' : 'in' }));
    const ends = ({ from, to }, of = tunnel) => ({ source: of[from], destination: of[to] });
    const offload = (direction) =>
      path === 'software' ? {} : { offload: { nic: 'eth0', direction, type: path } };
    return {
      ipsec: {
        sas: ways.map((way) => ({
          ...ends(way),
          spi: way.spi,
          reqid: 7,
          mode,
          replayWindow: 32,
          ...CIPHERS['AES-GCM-128'],
          ...offload(way.direction),
          ...sa,
        })),
        policies: ways.map((way) => ({
          direction: way.direction,
          selector: ends(way, inner),
          templates: [{ mode, reqid: 7, ...ends(way) }],
          ...(path === 'packet' && { offload: 'eth0' }),
          ...policy,
        })),
        labels: labels?.[self],
      },
    };
  };
  return { a: host('a'), b: host('b') };
}

/** `udpPair` under IPsec, with `wire` collecting the frames that a sends and `inject` putting one on b's NIC. */
export function ipsecPair(ipsec = {}, options = {}) {
  const setup = udpPair({ family: ipsec.family, ...ipsecHosts(ipsec), ...options });
  const { lab } = setup;
  const wire = [];
  lab.nics.get('a.eth0').tap.on(({ frame, direction }) => direction === 'out' && wire.push(frame.bytes));
  const inject = (bytes) => {
    lab.nics.get('b.eth0').receive({ id: 0, bytes });
    lab.advance('1ms');
  };
  return { ...setup, wire, inject, to: { address: ipsec.family === 'inet6' ? B6 : B, port: PORT } };
}

export const counted = (host) =>
  Object.fromEntries(Object.entries(host.xfrm.counters()).filter(([, count]) => count > 0));
