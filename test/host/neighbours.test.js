import { expect, test } from 'vitest';
import { emitArp } from '../../src/wire/arp.js';
import { BROADCAST_MAC, destinationMac, ETH_P, etherTypeOf } from '../../src/wire/ethernet.js';
import { A, B, send, udpPair } from '../support/lab.js';

/** The EtherType and destination of each frame that a sends when `action` runs. */
function framesOf(lab, action) {
  const frames = [];
  const stop = lab.nics.get('a.eth0').tap.on(({ frame: { bytes }, direction }) => {
    if (direction === 'out') frames.push([etherTypeOf(bytes), destinationMac(bytes)]);
  });
  action();
  lab.advance('10ms');
  stop();
  return frames;
}

test('a flow follows its next hop to a new MAC address', () => {
  const { lab, a, b, tx } = udpPair();
  const { mac, index } = b.interface('eth0');
  expect(framesOf(lab, () => send(tx))).toEqual([[ETH_P.IP, mac]]);
  const moved = 0x0200_0000_0099;
  const targetMac = a.interface('eth0').mac;
  b.socket('packet', 'dgram').sendmsg({
    data: emitArp({ operation: 'reply', senderMac: moved, sender: B, targetMac, target: A }),
    to: { ifindex: index, protocol: ETH_P.ARP, mac: targetMac },
  });
  lab.advance('1ms');
  expect(framesOf(lab, () => send(tx))).toEqual([[ETH_P.IP, moved]]);
});

test('a connection asks for its next hop again after the carrier has gone', () => {
  const { lab, a, b } = udpPair();
  const [client, listener] = [a.socket('inet', 'stream'), b.socket('inet', 'stream')];
  listener.bind({ address: B, port: 80 });
  listener.listen(1);
  expect(() => client.connect({ address: B, port: 80 })).toThrow(/EINPROGRESS/);
  lab.inject({ fault: 'carrier-loss', nic: 'a.eth0', at: '1s', for: '1s' });
  lab.advance('10s');
  expect(framesOf(lab, () => send(client)).slice(0, 2)).toEqual([
    [ETH_P.ARP, BROADCAST_MAC],
    [ETH_P.IP, b.interface('eth0').mac],
  ]);
});
