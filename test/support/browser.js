import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { testWith } from './programs.js';

const CHROMIUM = '/usr/bin/chromium';
export const browserTest = testWith(CHROMIUM);

/** Opens a page at laptop size. The test fails if its script throws or it loads anything from elsewhere. */
export async function openPage(url, options) {
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error));
  page.on(
    'console',
    (message) => /Content Security Policy/.test(message.text()) && problems.push(message.text()),
  );
  const home = url.startsWith('file:') ? url : new URL(url).origin;
  page.on('request', (request) => request.url().startsWith(home) || problems.push(request.url()));
  onTestFinished(async () => {
    await browser.close();
    expect(problems).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** Runs in the page: the highest pixel of a colour in each tenth of its extent, as a fraction of the height. */
function peaksOf(canvas, colour) {
  const { width, height, data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  const tops = [];
  for (let x = 0; x < width; x++) {
    const has = (y) => colour.every((value, at) => Math.abs(data[(y * width + x) * 4 + at] - value) < 8);
    const y = Array.from({ length: height }, (_, y) => y).find(has);
    if (y !== undefined) tops.push(1 - y / height);
  }
  const tenth = (at) => tops.slice((at * tops.length) / 10, ((at + 1) * tops.length) / 10);
  return Array.from({ length: 10 }, (_, at) => Math.max(0, ...tenth(at)));
}

/** How high a clock's line reaches in each tenth of the error plot, from 0 at the bottom to 1 at the top. */
export async function plottedPeaks(page, clock) {
  const swatch = page
    .getByRole('table', { name: 'Clocks' })
    .getByRole('row', { name: clock })
    .locator('.swatch');
  const colour = await swatch.evaluate(({ style }) => style.backgroundColor);
  const canvas = page.getByRole('img', { name: 'True clock error' }).locator('canvas');
  return canvas.evaluate(peaksOf, colour.match(/\d+/g).map(Number));
}
