import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { connect } from '../../clients/typescript/index.js';
import { start } from '../support/programs.js';
import { serve } from '../support/server.js';
import { PHCLAB } from '../support/service.js';

test.each(['SIGINT', 'SIGTERM'])('serves the demo on a free port, and %s ends it cleanly', async (signal) => {
  const running = start([...PHCLAB, 'serve', '--listen', '127.0.0.1:0', '--paused']);
  const [, url] = await running.printed(/exec --host app --url (\S+) -- ptp4l -i eth0 -s -m/);
  const client = await connect(url);
  const { socket } = await client.call('service.attach');
  const sleep = client.host('app').sleep(1n);
  const interrupted = expect(sleep).rejects.toMatchObject({
    errno: 'ECONNRESET',
    message: expect.stringContaining('shutting down'),
  });
  await client.clocks();
  running.child.kill(signal);
  await interrupted;
  expect(await running.ended).toMatchObject({ status: 0, stderr: '' });
  expect(existsSync(socket)).toBe(false);
});

async function refusal(...args) {
  const { status, stderr } = await start([...PHCLAB, 'serve', ...args]).ended;
  expect(status).toBe(2);
  expect(stderr).toMatch(/^phclab: .*\n$/);
  return stderr;
}

test('a port in use gets one sentence', async () => {
  const { host } = new URL((await serve()).url);
  expect(await refusal('--listen', host)).toContain(`${host} is already in use`);
});

test.each([
  [['--listen', '0.0.0.0:0'], 'needs --token'],
  [['--listen', 'localhost:65536'], '--listen: "localhost:65536" is not'],
  [['--token', ''], '--token: must be'],
  [['none.yaml'], 'none.yaml: there is no such file'],
])('refuses %j', async (args, message) => {
  expect(await refusal(...args)).toContain(message);
});
