import { expect, test } from 'vitest';
import { projectPath, start } from '../support/programs.js';
import { serve, shipped } from '../support/server.js';

/** Runs the example PTP client until it has been within 1 µs for eight Syncs in a row. */
async function runPtpClient({ url, service }) {
  const script = projectPath('dist/clients/examples/ptp-client.js');
  const client = start([process.execPath, script, '--url', url]);
  await client.printed(/listening/);
  service.pace({ speed: 4, paused: false });
  await client.printed(/(true error +-?\d{1,3} ns\n.*){8}/);
  service.pace({ paused: true });
}

test('the example PTP client converges, and /metrics shows it', async () => {
  const server = await serve(shipped('demo'));
  const errorS = async () =>
    Number(
      /^phclab_clock_error_seconds{clock="app.eth0"} (.*)/m.exec((await server.http('/metrics')).body)[1],
    );
  expect(await errorS()).toBe(0.1);
  await runPtpClient(server);
  expect(Math.abs(await errorS())).toBeLessThan(1e-6);
  expect(Math.abs(server.service.lab.clock('app.eth0').frequencyPpb)).toBeLessThan(1000);
  expect(server.service.lab.findings()).toEqual([]);
});
