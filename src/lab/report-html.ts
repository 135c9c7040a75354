import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { MASK_SPAN_S, MASKS } from '../analysis/masks.js';
import type { ClockSeries, Report } from './report.js';

/** This file is in dist/src/lab once built, and in src/lab under the tests. */
const BUILT = import.meta.url.endsWith('.ts') ? '../../dist/report/' : '../../report/';

interface ReportContent {
  readonly title: string;
  readonly report: Report;
  /** Worst first, and all with the same times. */
  readonly series: readonly ClockSeries[];
}

/** What the page's script is given. */
export interface ReportPageData extends ReportContent {
  readonly masks: typeof MASKS;
  readonly maskSpanS: number;
}

const built = (name: string): string => readFileSync(new URL(BUILT + name, import.meta.url), 'utf8');
const escapeHtml = (text: string): string => text.replace(/[<>&"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const allowed = (source: string): string =>
  `'sha256-${createHash('sha256').update(source).digest('base64')}'`;

/** report.html: one file that loads nothing. Where scripts are blocked, it still gives the verdict. */
export function renderReportHtml(content: ReportContent): string {
  const { title, report } = content;
  const data: ReportPageData = { ...content, masks: MASKS, maskSpanS: MASK_SPAN_S };
  const [script, style] = [built('report.js'), built('report.css')];
  const heading = escapeHtml(`${report.passed ? 'Passed' : 'Failed'}: ${title}`);
  const verdicts = report.expectations.map(
    ({ passed, expected, seen }) =>
      `<li>${escapeHtml(`${passed ? 'Met' : 'Not met'}: ${expected}; ${seen}`)}</li>`,
  );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="content-security-policy" content="default-src 'none'; script-src ${allowed(script)}; style-src ${allowed(style)}">
<title>${heading}</title>
<style>${style}</style>
</head>
<body>
<main><h1>${heading}</h1><ul>${verdicts.join('')}</ul><p>${escapeHtml(report.problem ?? '')}</p><p>The plots need JavaScript.</p></main>
<script type="application/json" id="report">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
