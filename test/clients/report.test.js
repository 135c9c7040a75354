import { pathToFileURL } from 'node:url';
import { expect } from 'vitest';
import { browserTest, openPage, plottedPeaks } from '../support/browser.js';
import { workspace } from '../support/cli.js';
import { pairScenario } from '../support/lab.js';
import { PATIENTLY } from '../support/server.js';

const MARKUP = '<script>alert(1)</script><!--';

browserTest(
  'report.html stands alone with the verdict and the plots, and markup in it stays text',
  async () => {
    const scenario = pairScenario({
      duration: '100s',
      settle: '20s',
      a: { ptp: { role: 'server' } },
      b: { ptp: { role: 'client' }, run: [`true '${MARKUP}'`] },
      link: { jitter: '20ns' },
      events: [{ at: '52s', fault: 'step', clock: 'b.eth0', by: '10us' }],
      expect: [{ clock: 'b.eth0', maxError: '1us' }],
    });
    const file = '<b>&.json';
    const { phclab, path } = workspace({ [file]: scenario }, { confine: true });
    expect((await phclab('run', file, '--out', 'out')).status).toBe(1);

    const url = pathToFileURL(path('out/report.html')).href;
    const page = await openPage(url);
    expect(await page.getByRole('status').innerText()).toMatch(/Failed\s*0 of 1 expectation met/);
    expect(await page.locator('main').innerText()).toMatch(
      /failed.*b\.eth0.*10(\.\d+)? µs.*MTIE.*TDEV.*injected-fault/s,
    );
    expect(await page.getByRole('table', { name: 'Programs' }).innerText()).toContain(MARKUP);
    await expect
      .poll(() => plottedPeaks(page, 'b.eth0'), PATIENTLY)
      .toSatisfy((peaks) => peaks[5] > 0.7 && peaks[9] < 0.6);

    const plain = await openPage(url, { javaScriptEnabled: false });
    expect(await plain.locator('main').innerText()).toMatch(/Failed: <b>&.*Not met: .*b\.eth0/s);
  },
);
