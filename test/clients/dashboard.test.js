import { expect } from 'vitest';
import { browserTest, openPage, plottedPeaks } from '../support/browser.js';
import { A, B, pairScenario, PORT, send } from '../support/lab.js';
import { PATIENTLY, serve, shipped } from '../support/server.js';

const eventually = (read) => expect.poll(read, PATIENTLY);
const textOf = (locator) => eventually(() => locator.innerText());
const clockRow = (page, name) => page.getByRole('table', { name: 'Clocks' }).getByRole('row', { name });
const trueError = (page, clock) => textOf(clockRow(page, clock).getByRole('cell').nth(1));
const openTab = (page, name) => page.getByRole('tab', { name }).click();
const NANOSECONDS = /^−?\d+ ns$/;

async function advance(page, by, until) {
  await page.getByLabel('Advance by').fill(by);
  await page.getByRole('button', { name: 'Advance' }).click();
  await textOf(page.getByRole('timer')).toBe(until);
}

async function inject(page, fault, fields) {
  const form = page.getByRole('region', { name: 'Inject a fault' });
  await form.getByLabel('Fault').selectOption(fault);
  for (const [name, text] of Object.entries(fields)) await form.locator(`[name=${name}]`).fill(text);
  await form.getByRole('button', { name: 'Inject' }).click();
}

browserTest('the demo converges, recovers from an injected step, and shows a journey', async () => {
  const server = await serve(shipped('demo'), { token: 'sesame' });
  const page = await openPage(`${server.url}/?token=sesame`);
  await trueError(page, 'camera.eth0').toBe('30 ms');
  await advance(page, '55s', '0:55.0');
  await trueError(page, 'camera.eth0').toMatch(NANOSECONDS);
  await textOf(clockRow(page, 'camera.eth0').getByRole('cell').nth(2)).toMatch(/ [pn]s$/);

  await inject(page, 'step', { clock: 'camera.eth0', by: 'a lot' });
  await textOf(page.getByRole('alert')).toContain('by');
  await inject(page, 'step', { by: '2ms' });
  await trueError(page, 'camera.eth0').toBe('2 ms');
  await advance(page, '45s', '1:40.0');
  await trueError(page, 'camera.eth0').toMatch(NANOSECONDS);
  const sequence = await server.http('/v1/packets?token=sesame');
  const sync = sequence.body.find(({ summary }) => summary.startsWith('Sync'));

  // Whoever comes late sees it all too.
  await page.reload();
  await trueError(page, 'camera.eth0').toMatch(NANOSECONDS);
  await eventually(() => plottedPeaks(page, 'camera.eth0')).toSatisfy(
    (peaks) => peaks[0] > 0.7 && peaks[3] < 0.4 && peaks[5] > 0.6 && peaks[9] < 0.4,
  );
  await textOf(page.getByRole('article', { name: 'radio' })).toMatch(/ptp.*SLAVE.*tx_type ON/s);

  await openTab(page, 'Packets');
  await page.getByRole('button', { name: `PTP ${sync.summary}`, exact: true }).click();
  await textOf(page.getByRole('region', { name: 'Journey' })).toMatch(
    /Send\s+gm.*Scheduler.*without TX_SCHED.*Driver.*Wire.*hardware \d+\.\d.*Error queue.*Receive\s+camera.eth0.*TWO_STEP/s,
  );
  await openTab(page, 'Statistics');
  await textOf(page.getByRole('tabpanel')).toMatch(/From 1:00.0 to 1:40.0.*MTIE.*TDEV.*ADEV.*MDEV.*RMS/s);
});

browserTest('it works by keyboard, in both themes, and comes back after the service does', async () => {
  const server = await serve();
  await server.post('time/advance', { by: '80s' });
  const page = await openPage(server.url, { colorScheme: 'dark' });
  const plot = page.getByRole('img', { name: 'True clock error' });
  const shown = () => eventually(() => plot.getAttribute('aria-label'));
  await shown().toContain('from 0:00.0 to 1:20.0');
  for (const key of ['+', 'ArrowRight']) await plot.press(key);
  await shown().toContain('from 0:30.0 to 1:10.0');
  await plot.press('Escape');
  await shown().toContain('from 0:00.0 to 1:20.0');
  const { x, y, width } = await plot.locator('.u-over').boundingBox();
  await page.mouse.move(x + width / 4, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + width / 2, y + 50, { steps: 4 });
  await page.waitForResponse(/v1\/time/);
  await page.mouse.up();
  await shown().toMatch(/from 0:(19.9|20.\d) to 0:(39.9|40.\d)/);
  await plot.dblclick();
  await shown().toContain('from 0:00.0 to 1:20.0');
  await page.getByRole('tab', { name: 'Network' }).press('ArrowLeft');
  await textOf(page.getByRole('tabpanel')).toContain('No host has an SA');

  const brightness = () =>
    page
      .locator('body')
      .evaluate((body) => +body.computedStyleMap().get('background-color').toString().match(/\d+/));
  expect(await brightness()).toBeLessThan(50);
  await page.getByRole('button', { name: 'light and dark' }).press('Enter');
  await eventually(brightness).toBeGreaterThan(200);
  expect(await page.locator('html').evaluate((html) => html.scrollWidth)).toBeLessThanOrEqual(1280);

  await plot.press('+');
  await shown().toContain('from 0:20.0 to 1:00.0');
  await page.getByLabel('Speed').selectOption('10');
  await page.getByRole('button', { name: 'Resume' }).press('Space');
  await textOf(page.getByRole('status')).toContain('Live');
  expect(server.service.pacer.speed).toBe(10);
  await server.close();
  await textOf(page.getByRole('status')).toContain('stale');
  await serve(pairScenario({ a: { clock: { offset: '7us' } } }), { port: Number(new URL(server.url).port) });
  await textOf(page.getByRole('status')).toBe('Paused');
  await trueError(page, /^Plot a a /).toBe('7 µs');
  // The old lab's zoom does not come back when the new one gets that far.
  await advance(page, '40s', '0:40.0');
  expect(await plot.getAttribute('aria-label')).toContain('from 0:00.0 to 0:40.0');
});

browserTest(
  'it explains a missing stamp, counts ESP, shows a dead link, and keeps names as text',
  async () => {
    const key = 'ab'.repeat(20);
    const sa = { source: A, destination: B, spi: 0x1234, cipher: 'aes-gcm', key };
    const ipsec = (direction) => ({
      ipsec: {
        sas: [sa],
        policies: [{ direction, selector: { source: A, destination: B }, templates: [{}] }],
      },
    });
    const server = await serve(pairScenario({ a: ipsec('out'), b: ipsec('in') }));
    const { lab } = server.service;
    const page = await openPage(server.url);
    await server.http('/v1/packets');
    const name = '<img src=x onerror=alert(1)>';
    const socket = lab.attach('a', { name }).socket('inet', 'dgram');
    socket.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
    send(socket, 'x', { to: { address: B, port: PORT } });
    lab.advance('1ms');

    const panel = page.getByRole('tabpanel');
    await inject(page, 'carrier-loss', { between: 'a.eth0, b.eth0' });
    await textOf(panel).toContain('1 with no carrier');
    await textOf(panel).toContain(name);
    await openTab(page, 'Faults');
    await panel.getByRole('button', { name: 'End carrier-loss' }).click();
    await eventually(() => lab.links[0].carrier).toBe(true);
    await openTab(page, 'Findings');
    await textOf(panel).toMatch(/tx-type-off\s+<img src=x.*HWTSTAMP_TX_ON/s);
    await openTab(page, 'Packets');
    await panel.getByRole('button', { name: 'ESP SPI 0x00001234, sequence 1' }).click();
    await textOf(page.getByRole('region', { name: 'Journey' })).toMatch(/Wire.*tx-type-off.*HWTSTAMP_TX_ON/s);
    await openTab(page, 'IPsec');
    await textOf(panel).toMatch(/a\s+0x00001234\s+192.0.2.1 → 192.0.2.2.*software\s+1\s/s);
    expect(await page.content()).not.toContain(key);
  },
);

browserTest('of 1,000 clocks it plots the worst, and search finds any', async () => {
  const host = (_, at) => [`h${at}`, { clock: { offset: `${at + 1}us` } }];
  const server = await serve({ version: 1, hosts: Object.fromEntries(Array.from({ length: 1000 }, host)) });
  const page = await openPage(server.url);
  const plotted = () => page.locator('aside label:has(:checked)').allInnerTexts();
  await eventually(plotted).toEqual(['h999', 'h998', 'h997', 'h996', 'h995', 'h994', 'h993', 'h992']);
  await page.getByLabel('Search 1,000 clocks').fill('H123');
  await page.getByLabel('Plot h123').check();
  await server.service.advance(30_000_000_000n);
  await eventually(async () => (await plottedPeaks(page, 'h123'))[9]).toBeGreaterThan(0.5);
  await page.getByLabel('Search hosts').fill('h777');
  await eventually(() => page.getByRole('article').allInnerTexts()).toEqual([
    expect.stringContaining('h777'),
  ]);
  expect(server.service.lab.sim.trace.active).toBe(false);
});
