import fc from 'fast-check';
import { expect, test } from 'vitest';
import { serve } from '../support/server.js';

const request = (method, params, id = 7) => ({ jsonrpc: '2.0', id, method, params });
const notification = (method, params) => ({ jsonrpc: '2.0', method, params });

test.each([
  ['{', -32700, 'EINVAL', 'not JSON'],
  ['[]', -32600, 'EINVAL', 'a batch has'],
  ['null', -32600, 'EINVAL', 'JSON object'],
  [{ id: 7, method: 'time.get' }, -32600, 'EINVAL', 'jsonrpc: must be "2.0"'],
  [request('time.get', {}, {}), -32600, 'EINVAL', 'id: must be'],
  [request('socket.opn'), -32601, 'ENOSYS', 'did you mean "socket.open"'],
  [request('constructor'), -32601, 'ENOSYS', 'unknown method'],
  [request('socket.close', [1]), -32602, 'EINVAL', 'by name'],
  [
    request('socket.open', { host: 'c', family: 'inet', type: 'dgram' }),
    -32602,
    'EINVAL',
    'host: unknown host "c"',
  ],
  [request('socket.send', { socket: 1, data: 'not base64!' }), -32602, 'EINVAL', 'data: must be bytes'],
  [request('socket.bind', { socket: 1, port: 65536 }), -32602, 'EINVAL', 'port: must be <= 65535'],
  [request('socket.bind', { socket: 1, path: '/x' }), -32602, 'EINVAL', 'path: an address of family inet'],
  [
    request('socket.setopt', { socket: 1, name: 'SO_TIMESTAMPING', value: ['TX_HARDWAR'] }),
    -32602,
    'EINVAL',
    'value[0]: ',
  ],
  [
    request('socket.setopt', { socket: 1, name: 'SO_TIMESTAMPING', value: 2 ** 30 }),
    -32000,
    'EINVAL',
    'unknown flags',
  ],
  [
    request('socket.setopt', { socket: 1, name: 'SO_RCVBUFF', value: 1 }),
    -32000,
    'ENOPROTOOPT',
    '"SO_RCVBUF"?',
  ],
  [request('socket.recv', { socket: 1 }), -32000, 'EAGAIN', 'nothing has been received'],
  [request('socket.recv', { socket: 2 }), -32000, 'EBADF', 'no open file 2'],
  [request('nic.setHwtstamp', { nic: 'a.eth0', txType: 9, rxFilter: 'all' }), -32000, 'ERANGE', 'tx_type'],
  [request('nic.getHwtstamp', { nic: 'a.eth1' }), -32000, 'ENODEV', 'eth1'],
])('%j fails with %i %s', async (frame, code, errno, message) => {
  const { exchange, call } = await (await serve()).bare();
  await call('socket.open', { host: 'a', family: 'inet', type: 'dgram' });
  const { error } = await exchange(frame);
  expect(error).toMatchObject({ code, data: { errno }, message: expect.stringContaining(message) });
  expect(await call('service.health')).toEqual({ status: 'ok' });
});

test('a batch is answered together, and a notification is not answered', async () => {
  const { socket, exchange, frames } = await (await serve()).bare();
  socket.send(JSON.stringify(notification('none')));
  socket.send(JSON.stringify([notification('clock.step', { clock: 'a', byNs: '5' })]));
  const batch = [
    request('time.advance', { by: '1s' }, 'x'),
    notification('time.get'),
    1,
    request('clocks.get', { id: 'a' }, 0),
  ];
  expect(await exchange(batch)).toMatchObject([
    { id: 'x', result: { elapsedNs: '1000000000' } },
    { id: null, error: { code: -32600 } },
    { id: 0, result: { errorNs: 5 } },
  ]);
  expect(frames).toHaveLength(1);
});

test('no params cause an internal error', async () => {
  const { exchange, call } = await (await serve()).bare();
  const { methods } = await call('rpc.discover');
  const value = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.constantFrom(0, 1, 2, 3, -1, 'a', 'a.eth0', 'a.lo', '', '-5', '::1', true, 'IP_TTL'),
    },
    fc.jsonValue({ maxDepth: 2 }),
  );
  for (const type of ['dgram', 'stream']) await call('socket.open', { host: 'a', family: 'inet', type });
  await call('timer.open', { host: 'a' });
  const harmless = methods.filter(({ name }) => !/^time\.|close|exit|sleep|connect|watch|stream/.test(name));
  for (const { name, params } of harmless) {
    const fields = params.filter(({ name }) => name !== 'timeoutMs').map(({ name }) => [name, value]);
    const requiredKeys = params.filter(({ required }) => required).map(({ name }) => name);
    const samples = fc.sample(fc.record(Object.fromEntries(fields), { requiredKeys }), {
      seed: 1,
      numRuns: 100,
    });
    const replies = await exchange(samples.map((params) => request(name, params)));
    expect(
      replies.filter(({ error }) => error?.code === -32603),
      name,
    ).toEqual([]);
  }
});
