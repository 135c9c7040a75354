import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/server/control/index.js';
import { pairScenario } from '../support/lab.js';
import { scratchFolder } from '../support/programs.js';
import { PATIENTLY, serve, shipped } from '../support/server.js';

const post = (body) => ({ method: 'POST', body });
const put = (body, type = 'application/yaml') => ({ method: 'PUT', body, headers: { 'content-type': type } });

test('the demo converges, and the routes and metrics show it', async () => {
  const { http } = await serve(shipped('demo'));
  expect((await http('/v1/clocks')).body).toContainEqual({
    id: 'app.eth0',
    errorNs: 100_000_000,
    frequencyPpb: expect.closeTo(100_000, -1),
  });
  await http('/v1/time/advance', post({ by: '1m' }));
  const metrics = (await http('/metrics')).body;
  for (const host of ['camera', 'radio', 'sensor']) {
    const { errorNs } = (await http(`/v1/clocks/${host}.eth0`)).body;
    expect(Math.abs(errorNs)).toBeLessThan(1000);
    expect(metrics).toContain(`phclab_clock_error_seconds{clock="${host}.eth0"} ${errorNs / 1e9}\n`);
    expect(metrics).toContain(`phclab_ptp_port_state{host="${host}",interface="eth0",state="SLAVE"} 1\n`);
    expect((await http(`/v1/ptp/${host}`)).body.ports[0].state).toBe('SLAVE');
  }
  expect((await http('/v1/hosts/camera')).body).toMatchObject({
    programs: ['ptp'],
    interfaces: [{ name: 'lo' }, { name: 'eth0', hwtstamp: { txType: 'ON', rxFilter: 'ALL' } }],
  });
  expect((await http('/v1/findings')).body).toEqual([]);
});

test('time starts now, and can be paused, advanced and sped up', async () => {
  const beforeMs = Date.now();
  const { http } = await serve();
  const { utcNs } = (await http('/v1/time')).body;
  expect(Number(BigInt(utcNs) / 1_000_000n)).toSatisfy((ms) => ms >= beforeMs && ms <= Date.now());
  expect((await http('/v1/time/advance', post({ by: '1.5 ms' }))).body.elapsedNs).toBe('1500000');
  expect((await http('/v1/time/speed', post({ speed: 1e5 }))).body).toMatchObject({
    paused: true,
    speed: 1e5,
  });
  await http('/v1/time/resume', post());
  await expect
    .poll(async () => Number((await http('/v1/time')).body.elapsedNs), PATIENTLY)
    .toBeGreaterThan(100e9);
  const paused = (await http('/v1/time/pause', post())).body;
  expect((await http('/v1/time')).body).toEqual(paused);
});

test('a body is JSON whatever its content type says', async () => {
  const { http } = await serve();
  const request = { ...post({ by: '1s' }), headers: { 'content-type': 'json' } };
  expect((await http('/v1/time/advance', request)).body.elapsedNs).toBe('1000000000');
});

test('PUT takes YAML or JSON, and starts no program', async () => {
  const { http } = await serve();
  const marker = join(scratchFolder(), 'ran');
  const { body } = await http('/v1/lab', put(`version: 1\nhosts:\n  c: { run: [touch ${marker}] }`));
  expect(body).toEqual({ hosts: ['c'], warnings: [expect.stringContaining('of c were not started')] });
  await http('/v1/time/advance', post({ by: '1s' }));
  expect(existsSync(marker)).toBe(false);
  await http('/v1/lab', put(pairScenario(), 'application/json'));
  expect((await http('/v1/lab')).body).toEqual(pairScenario());
  expect((await http('/v1/time')).body).toMatchObject({ elapsedNs: '0', paused: true });
});

test.each([
  ['', /version: is missing/],
  ['hosts: [', /^scenario:1: /],
  ['version: 1\nhosts:\n  a: { nic: {} }', /^scenario:3: hosts.a.nic: .*did you mean "nics"/],
  ['version: 1\nhosts: { a: {} }\nlinks:\n  - between: [a.eth0, x]', /^scenario:4: links\[0\].between\[0\]/],
])('a failed PUT of %j leaves the lab as it was', async (text, message) => {
  const { http, service } = await serve();
  const { lab } = service;
  const { status, body } = await http('/v1/lab', put(text));
  expect(status).toBe(400);
  expect(body.error.message).toMatch(message);
  expect(service.lab).toBe(lab);
  expect((await http('/v1/time/advance', post({ by: '1s' }))).body.elapsedNs).toBe('1000000000');
});

test.each([
  ['/v1/time/advance', post({ by: '-1s' }), 400, 'by: must be zero or more'],
  ['/v1/time/advance', post(), 400, 'by: is missing'],
  ['/v1/time/advance', post('{"by":'), 400, 'the body is not JSON'],
  ['/v1/time/speed', post({ sped: 2 }), 400, 'did you mean "speed"'],
  ['/v1/clocks/a.eth1', {}, 404, 'did you mean "a.eth0"'],
  ['/v1/clock', {}, 404, 'did you mean "GET /v1/clocks"'],
  ['/v1/clocks/%zz', {}, 400, 'not a valid url'],
  ['/v1/ws', {}, 426, 'only WebSocket'],
])('%s with %j is refused', async (path, options, status, message) => {
  const { http } = await serve();
  expect(await http(path, options)).toMatchObject({
    status,
    body: { error: { message: expect.stringContaining(message) } },
  });
});

test('OpenAPI describes every operation', async () => {
  const { paths } = (await (await serve()).http('/openapi.json')).body;
  for (const [
    name,
    {
      http: [verb, url],
    },
  ] of Object.entries(OPERATIONS))
    expect(paths[url.replace(/:(\w+)/g, '{$1}')][verb.toLowerCase()].operationId).toBe(name);
  expect(paths['/v1/time/advance'].post.requestBody.content['application/json'].schema.required).toEqual([
    'by',
  ]);
  expect(paths['/v1/clocks/{id}'].get.parameters).toMatchObject([{ in: 'path', name: 'id' }]);
});
