import { once } from 'node:events';
import { expect, test } from 'vitest';
import { createLab } from '../src/index.js';
import { saSpec } from '../src/lab/ipsec.js';
import { A, B, pair, pairScenario } from './support/lab.js';
import { serve } from './support/server.js';

const request = (method, params) => ({ jsonrpc: '2.0', id: 1, method, params });
const hosts = Object.fromEntries(Array.from({ length: 10_001 }, (_, at) => [`h${at}`, {}]));

test.each([
  ['hosts', { hosts, links: [] }, /hosts: .*10000/],
  [
    'frames a second',
    { traffic: [{ from: 'a', to: B, rate: '10Gbps', size: 64 }] },
    /rate: .*2000000 frames/,
  ],
  ['links', { links: Array(20_001).fill({ between: ['a.eth0', 'b.eth0'] }) }, /links: .*20000/],
  ["a link's delay", { links: [{ between: ['a.eth0', 'b.eth0'], delay: '31d' }] }, /delay: .*30 days/],
  ["a switch's latency", { switches: { sw: { latency: '31d' } } }, /latency: .*30 days/],
])('a scenario past the limit on %s is refused', (_, change, message) => {
  expect(() => createLab({ ...pairScenario(), ...change })).toThrow(message);
});

test('a host takes 65,536 SAs and no more', () => {
  const { xfrm } = pair().a;
  const spec = saSpec({ source: A, destination: B, spi: 0x100, key: '00'.repeat(20) });
  for (let at = 0; at < 65_536; at++) xfrm.addSa({ ...spec, spi: 0x1000 + at });
  expect(() => xfrm.addSa(spec)).toThrow('a host can have 65536 SAs');
});

test('a host takes 65,536 policies, and can still replace one', () => {
  const { xfrm } = pair().a;
  const policy = (at) => ({ direction: 'out', selector: { protocol: 17, destinationPort: at } });
  for (let at = 0; at < 65_536; at++) xfrm.addPolicy(policy(at));
  expect(() => xfrm.addPolicy({ direction: 'in' })).toThrow('a host can have 65536 policies');
  expect(xfrm.updatePolicy({ ...policy(7), action: 'block' }).action).toBe('block');
});

test('a lab takes 20,000 waiting faults, and another once one has ended', () => {
  const { lab } = pair();
  const fault = { fault: 'carrier-loss', nic: 'a.eth0', at: '1s' };
  for (let at = 0; at < 20_000; at++) lab.inject(fault);
  expect(() => lab.inject(fault)).toThrow('a lab can have 20000 faults');
  lab.faults.end(5);
  expect(lab.inject(fault).id).toBe(20_001);
});

test('a connection takes 16,384 waiting calls', async () => {
  const client = await (await serve()).connect();
  const socket = await client.host('a').socket('inet', 'dgram');
  const waits = Array.from({ length: 16_385 }, () =>
    socket.recv({ timeoutMs: 1 }).catch(({ errno }) => errno),
  );
  expect(await waits.pop()).toBe('ENOBUFS');
  await client.advance('2ms');
  expect(new Set(await Promise.all(waits))).toEqual(new Set(['EAGAIN']));
});

test('a connection takes 4,096 files, and a batch 10,000 requests', async () => {
  const { exchange } = await (await serve()).bare();
  const open = request('socket.open', { host: 'a', family: 'inet', type: 'dgram' });
  expect((await exchange(Array(10_001).fill(open))).error.message).toContain('1 to 10000 requests');
  const replies = await exchange(Array(4097).fill(open));
  expect(replies.findIndex(({ error }) => error)).toBe(4096);
  expect(replies[4096].error.data.errno).toBe('EMFILE');
});

test('a frame over 16 MiB ends its own connection only', async () => {
  const { bare } = await serve();
  const [{ socket }, other] = [await bare(), await bare()];
  socket.on('error', () => undefined).send(' '.repeat((16 << 20) + 1));
  expect((await once(socket, 'close'))[0]).toBe(1009);
  expect(await other.call('findings.list')).toEqual([]);
});
