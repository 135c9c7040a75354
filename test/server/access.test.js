import { expect, test } from 'vitest';
import { connect as connectTo } from '../../clients/typescript/index.js';
import { serve } from '../support/server.js';

test.each([
  { host: 'other.example' },
  { host: 'localhost.other.example' },
  { host: 'other.example@localhost' },
  { origin: 'http://other.example' },
  { origin: 'http://localhost:1' },
  { origin: 'null' },
])('refuses %j, on REST and WebSocket', async (headers) => {
  const { http, bare, service } = await serve();
  expect((await http('/v1/time/resume', { method: 'POST', headers })).status).toBe(403);
  expect(service.paused).toBe(true);
  await expect(bare({ headers })).rejects.toThrow('403');
});

test('takes its own names', async () => {
  const { http, url } = await serve();
  const { port } = new URL(url);
  for (const host of [`localhost:${port}`, `127.0.0.1:${port}`, `[::1]:${port}`])
    expect((await http('/v1/clocks', { headers: { host, origin: `http://${host}` } })).status).toBe(200);
});

test('a token guards every route but /healthz', async () => {
  const { http, bare, connect } = await serve(undefined, { token: 'sesame' });
  expect((await http('/healthz')).status).toBe(200);
  for (const path of [
    '/',
    '/metrics',
    '/openapi.json',
    '/v1/lab',
    '/v1/attach',
    '/v1/clocks?token=wrong',
    '/none',
  ])
    expect((await http(path, { headers: { authorization: 'Bearer wrong' } })).status, path).toBe(401);
  await expect(bare()).rejects.toThrow('401');
  await expect(connect()).rejects.toMatchObject({ errno: 'EACCES' });

  expect(await (await connect({ token: 'sesame' })).findings()).toEqual([]);
  expect(await (await bare({}, '?token=sesame')).call('findings.list')).toEqual([]);
  const [cookie] = (await http('/v1/clocks?token=sesame')).headers['set-cookie'][0].split(';');
  expect((await http('/v1/clocks', { headers: { cookie } })).status).toBe(200);
});

test('the client says what an address should look like', async () => {
  await expect(connectTo('127.0.0.1:1588')).rejects.toThrow('is not a URL such as http://');
});
