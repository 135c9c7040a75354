import { render } from 'preact';
import type { ReportPageData } from '../../../src/lab/report-html.js';
import '../style/index.css';
import { ReportPage } from './page.js';

const data = JSON.parse(document.getElementById('report')?.textContent ?? '') as ReportPageData;
document.body.replaceChildren();
render(<ReportPage {...data} />, document.body);
