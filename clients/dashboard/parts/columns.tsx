// The columns of the tables that the live page and the report share.
import type { JSX } from 'preact';
import type { Summary } from '../../../src/analysis/summary.js';
import type { Report } from '../../../src/lab/report.js';
import { formatCount, formatElapsed, formatNs } from '../format.js';
import { Badge } from './controls.js';
import type { Column } from './table.js';

export function ClockName({ id, colour }: { id: string; colour: string | undefined }): JSX.Element {
  return (
    <span class="clock-name">
      <span class="swatch" style={{ background: colour }} />
      {id}
    </span>
  );
}

export const SUMMARY_COLUMNS: Column<Summary>[] = [
  { title: 'Max |error|', numeric: true, cell: ({ maxAbsErrorNs }) => formatNs(maxAbsErrorNs) },
  { title: 'Mean', numeric: true, cell: ({ meanErrorNs }) => formatNs(meanErrorNs) },
  { title: 'RMS', numeric: true, cell: ({ rmsErrorNs }) => formatNs(rmsErrorNs) },
  { title: 'Samples', numeric: true, cell: ({ samples }) => formatCount(samples) },
];

export const FINDING_COLUMNS: Column<Report['findings'][number]>[] = [
  { title: 'Finding', cell: ({ code }) => <Badge tone="warn">{code}</Badge> },
  { title: 'Where', cell: ({ host, program }) => (program ? `${program} on ${host}` : host) },
  {
    title: 'What happened, and the fix',
    cell: ({ message, fix }) => (
      <>
        <p>{message}</p>
        <p class="quiet">{fix}</p>
      </>
    ),
  },
  { title: 'Count', numeric: true, cell: ({ count }) => formatCount(count) },
  { title: 'Last', numeric: true, cell: ({ lastAtS }) => formatElapsed(lastAtS) },
];

export const FAULT_COLUMNS: Column<Report['faults'][number]>[] = [
  { title: 'Fault', cell: ({ fault }) => fault },
  { title: 'Target', cell: ({ target }) => target },
  { title: 'Start', numeric: true, cell: ({ startS }) => formatElapsed(startS) },
  { title: 'End', numeric: true, cell: ({ endS }) => (endS === undefined ? '–' : formatElapsed(endS)) },
  { title: 'Hits', numeric: true, cell: ({ hits }) => formatCount(hits) },
];
