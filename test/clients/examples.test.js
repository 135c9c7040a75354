import { expect, test } from 'vitest';
import { drain, pairScenario } from '../support/lab.js';
import { projectPath, start } from '../support/programs.js';
import { serve } from '../support/server.js';
import { outputOf } from '../support/service.js';

test('each stamp that the example prints belongs to its datagram', async () => {
  // On so slow a link, a burst is sent long before its first stamp comes.
  const scenario = pairScenario({ link: { speed: '100kbps' } });
  const { url, service } = await serve(scenario, { paused: false });
  const host = service.lab.host('b');
  const receiver = host.socket('inet', 'dgram');
  host.setHwtstamp('eth0', { txType: 'OFF', rxFilter: 'ALL' });
  receiver.bind({ address: '0.0.0.0', port: 9 });
  receiver.setsockopt('SO_TIMESTAMPING', ['RX_HARDWARE', 'RAW_HARDWARE']);
  const script = projectPath('dist/clients/examples/match-tx-stamps.js');
  const output = await outputOf(
    start([process.execPath, script, '--url', url, '--host', 'a', '--to', '192.0.2.2']),
  );
  const expected = drain(receiver).map(
    ({ data, timestamps }, id) => `id ${id} ${data} left at ${timestamps.hardware - 500n} ns`,
  );
  expect(expected).toHaveLength(6);
  expect(output.trim().replace(/ +/g, ' ').split('\n')).toEqual(expected);
});

test('importing the client does not load the server', async () => {
  const hook = 'export function load(url, context, next) { console.error(url); return next(url, context); }';
  const script = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${hook}`)});
    await import('phclab/client');`;
  const { stderr } = await start([process.execPath, '--input-type=module', '-e', script], {
    cwd: projectPath(''),
  }).ended;
  expect(stderr).toContain('dist/clients/typescript/index.js');
  expect(stderr).not.toMatch(/dist\/src\/|fastify/);
});
