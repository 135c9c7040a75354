import { join } from 'node:path';
import { captureLab } from '../lab/capture.js';
import type { Lab } from '../lab/lab.js';
import { logName } from '../lab/log-tail.js';
import type { Observer } from '../lab/observer.js';
import { programsOf } from '../lab/programs.js';
import { renderReportHtml } from '../lab/report-html.js';
import type { Report } from '../lab/report.js';
import { jsonText, prepareFolder, StreamedFile, writeText } from './files.js';
import { junitXml, reportCases } from './junit.js';

const FILES = { json: 'report.json', html: 'report.html', junit: 'junit.xml', errors: 'errors.csv' };
const CAPTURE = 'capture.pcapng';

/** The files of `run --out`. Those that grow with the run are written as it goes. */
export class Outputs {
  readonly #streams: StreamedFile[] = [];

  constructor(
    private readonly folder: string,
    lab: Lab,
    private readonly observer: Observer,
    capture: boolean,
  ) {
    const logs = programsOf(lab.scenario).map(({ host, index }) => logName(host, index));
    prepareFolder(folder, [...Object.values(FILES), ...logs, ...(capture ? [CAPTURE] : [])]);
    this.#streamErrors();
    if (!capture) return;
    const file = this.#stream(CAPTURE);
    observer.sampler.untilStopped(captureLab(lab, (bytes) => file.write(bytes)));
  }

  writeReport(title: string, report: Report): void {
    writeText(join(this.folder, FILES.json), jsonText(report));
    writeText(join(this.folder, FILES.junit), junitXml(title, reportCases(report)));
    writeText(
      join(this.folder, FILES.html),
      renderReportHtml({ title, report, series: this.observer.series(report) }),
    );
  }

  close(): void {
    for (const stream of this.#streams) stream.close();
  }

  #stream(name: string): StreamedFile {
    const file = new StreamedFile(join(this.folder, name));
    this.#streams.push(file);
    return file;
  }

  /** A clock's id needs no quoting and cannot start a formula: the scenario's names are that plain. */
  #streamErrors(): void {
    const { sampler } = this.observer;
    const file = this.#stream(FILES.errors);
    let rows = '';
    file.write('time_s,clock,error_ns\n');
    const { ids } = sampler;
    sampler.listenToAll((clock, atNs, errorNs, isSample) => {
      if (isSample) rows += `${Math.round(atNs / 1e9)},${ids[clock]},${errorNs}\n`;
    });
    sampler.sampled.on(() => {
      file.write(rows);
      rows = '';
    });
  }
}
