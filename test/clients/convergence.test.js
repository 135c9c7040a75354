import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { readScenario } from '../../src/index.js';
import { projectPath, start, testWith } from '../support/programs.js';
import { PATIENTLY, serve } from '../support/server.js';

const CHROMIUM = '/usr/bin/chromium';
const demo = () => readScenario(projectPath('scenarios/demo.yaml'));

/** Runs the example PTP client until it has been within 1 µs for eight Syncs in a row. */
async function runPtpClient({ url, service }, env) {
  const script = projectPath('dist/clients/examples/ptp-client.js');
  const client = start([process.execPath, script, '--url', url], { env });
  await client.printed(/listening/);
  service.pace({ speed: 4, paused: false });
  await client.printed(/(true error +-?\d{1,3} ns\n.*){8}/);
  service.pace({ paused: true });
}

test('the example PTP client converges, and /metrics shows it', async () => {
  const server = await serve(demo());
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

/** Where the line of this colour starts and ends, as fractions of the plot's height from the top. */
function lineEnds(canvas, colour) {
  const { width, height, data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  const heights = [];
  for (let x = 0; x < width; x++) {
    for (let y = 0; y < height; y++)
      if (colour.every((value, at) => Math.abs(data[(y * width + x) * 4 + at] - value) < 8))
        heights.push(y / height);
  }
  return [heights[0], heights.at(-1)];
}

testWith(CHROMIUM)(
  'the page shows it converge, loads nothing from outside, and says when it is stale',
  async () => {
    const server = await serve(demo(), { token: 'sesame' });
    const browser = await chromium.launch({ executablePath: CHROMIUM });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const [origins, errors] = [new Set(), []];
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(`${server.url}/?token=sesame`);
    const row = page.getByRole('row', { name: 'app.eth0' });
    const error = () => row.getByRole('cell').first().textContent();
    const status = () => page.getByRole('status').textContent();
    await expect.poll(error, PATIENTLY).toBe('100 ms');

    await runPtpClient(server, { PHCLAB_TOKEN: 'sesame' });
    await expect.poll(error, PATIENTLY).toMatch(/^−?\d+ ns$/);
    const swatch = await row.locator('.swatch').evaluate(({ style }) => style.backgroundColor);
    const ends = () => page.locator('canvas').evaluate(lineEnds, swatch.match(/\d+/g).map(Number));
    await expect.poll(ends, PATIENTLY).toSatisfy(([first, last]) => first < 0.2 && last > 0.5);

    await server.close();
    await expect.poll(status, PATIENTLY).toContain('stale');
    expect([...origins]).toEqual([server.url]);
    expect(errors).toEqual([]);
  },
);
