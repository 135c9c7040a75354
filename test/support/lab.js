import { expect } from 'vitest';
import { createLab, MSG, POLL } from '../../src/index.js';

export const A = '192.0.2.1';
export const B = '192.0.2.2';
export const A6 = '2001:db8::1';
export const B6 = '2001:db8::2';
export const PORT = 5000;

/** Hosts a and b on one 500 ns cable. `nic`, `link`, `a` and `b` add to their scenario entries. */
export function pairScenario({ nic = {}, link = {}, a = {}, b = {}, ...rest } = {}) {
  const host = (extra, address) => ({ nics: { eth0: { address, ...nic } }, ...extra });
  return {
    version: 1,
    hosts: { a: host(a, [`${A}/24`, `${A6}/64`]), b: host(b, [`${B}/24`, `${B6}/64`]) },
    links: [{ between: ['a.eth0', 'b.eth0'], delay: '500ns', ...link }],
    ...rest,
  };
}

export function pair(options) {
  const lab = createLab(pairScenario(options));
  return { lab, a: lab.host('a'), b: lab.host('b') };
}

/** `pair`, with timestamping on in both NICs, and UDP socket `tx` on a connected to `rx` on b, past ARP. */
export function udpPair({ txFlags = 0, rxFlags = 0, family = 'inet', ...options } = {}) {
  const { lab, a, b } = pair(options);
  const address = family === 'inet' ? B : B6;
  const [tx, rx] = [a.socket(family, 'dgram'), b.socket(family, 'dgram')];
  rx.bind({ address, port: PORT });
  tx.connect({ address, port: PORT });
  send(tx);
  lab.advance('10ms');
  drain(rx);
  for (const host of [a, b])
    if (host.phcCount > 0) host.setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
  tx.setsockopt('SO_TIMESTAMPING', txFlags);
  rx.setsockopt('SO_TIMESTAMPING', rxFlags);
  return { lab, a, b, tx, rx };
}

export const send = (socket, data = 'x', request = {}) =>
  socket.sendmsg({ data: Buffer.from(data), ...request });

/** Every message in the receive queue. */
export function drain(socket, request = {}) {
  const messages = [];
  while (socket.poll() & (request.flags & MSG.ERRQUEUE ? POLL.ERR : POLL.IN))
    messages.push(socket.recvmsg(request));
  return messages;
}

export const drainErrors = (socket, request = {}) => drain(socket, { flags: MSG.ERRQUEUE, ...request });

/** The errno that a call fails with, or undefined. */
export function errnoOf(call) {
  try {
    call();
    return undefined;
  } catch (error) {
    expect(error.errno, error.stack).toBeTypeOf('string');
    return error.errno;
  }
}

export const findingCodes = (lab) => lab.findings().map(({ code }) => code);
