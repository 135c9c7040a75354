import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ReportPageData } from '../../../src/lab/report-html.js';
import type { ProgramReport, Report, Verdict } from '../../../src/lab/report.js';
import { formatElapsed, plural } from '../format.js';
import { ClockTable, plottedOf, type Slots } from '../parts/clock-table.js';
import { FAULT_COLUMNS, FINDING_COLUMNS, SUMMARY_COLUMNS } from '../parts/columns.js';
import { Badge, Card } from '../parts/controls.js';
import { ErrorCard } from '../parts/error-card.js';
import { type Column, Table } from '../parts/table.js';
import { ThemeButton } from '../parts/theme.js';
import { COLOURS } from '../plots/colours.js';
import { TauPlots } from '../plots/tau-plots.js';
import type { Span } from '../plots/time-plot.js';

const RESULT: Column<{ passed: boolean }> = {
  title: 'Result',
  cell: ({ passed }) => <Badge tone={passed ? 'good' : 'bad'}>{passed ? 'passed' : 'failed'}</Badge>,
};

const VERDICT_COLUMNS: Column<Verdict>[] = [
  RESULT,
  { title: 'Expected', cell: ({ expected }) => expected },
  { title: 'Seen', cell: ({ seen }) => seen },
  { title: 'At', numeric: true, cell: ({ atS }) => (atS === undefined ? '–' : formatElapsed(atS)) },
];

const PROGRAM_COLUMNS: Column<ProgramReport>[] = [
  RESULT,
  { title: 'Host', cell: ({ host }) => host },
  { title: 'Command', cell: ({ command }) => <code>{command}</code> },
  { title: 'Outcome', cell: ({ outcome, status, signal }) => `${outcome} ${signal ?? status ?? ''}` },
  { title: 'Log', cell: ({ log }) => <a href={encodeURIComponent(log)}>{log}</a> },
];

const failedFirst = <Row extends { passed: boolean }>(rows: readonly Row[]): Row[] =>
  rows.toSorted((a, b) => Number(a.passed) - Number(b.passed));

function Listing<Row>(props: {
  label: string;
  columns: Column<Row>[];
  rows: readonly Row[];
}): JSX.Element | null {
  if (props.rows.length === 0) return null;
  return (
    <Card title={props.label}>
      <Table {...props} limit={1000} />
    </Card>
  );
}

function Outcome({ report }: { report: Report }): JSX.Element {
  const { passed, problem, expectations, programs, durationS, seed } = report;
  const met = expectations.filter((verdict) => verdict.passed).length;
  const failedPrograms = programs.filter((program) => !program.passed).length;
  const facts = [
    `${met} of ${plural(expectations.length, 'expectation')} met`,
    failedPrograms > 0 && `${plural(failedPrograms, 'program')} failed`,
    `${formatElapsed(durationS, 0)} of emulated time`,
    `seed ${seed}`,
  ];
  return (
    <div class={`verdict ${passed ? 'good' : 'bad'}`} role="status">
      <strong>{passed ? 'Passed' : 'Failed'}</strong>
      <span>{facts.filter(Boolean).join(' · ')}</span>
      {problem && <p>{problem}</p>}
    </div>
  );
}

export function ReportPage({ title, report, series, ...masks }: ReportPageData): JSX.Element {
  const [zoomed, setZoomed] = useState<Span>();
  const [slots, setSlots] = useState<Slots>(() =>
    series
      .filter(({ errorNs: { min, max } }) => min.some(Boolean) || max.some(Boolean))
      .slice(0, COLOURS.length)
      .map(({ id }) => id),
  );
  const plotted = plottedOf(series, slots).map((one) => ({
    ...one,
    taus: report.clocks[one.id]?.taus ?? [],
  }));
  const clocks = Object.entries(report.clocks).map(([id, clock]) => ({ id, ...clock }));
  return (
    <>
      <header>
        <h1>phclab</h1>
        <p class="grow">{title}</p>
        <ThemeButton />
      </header>
      <main>
        <Outcome report={report} />
        <Listing label="Expectations" columns={VERDICT_COLUMNS} rows={failedFirst(report.expectations)} />
        <div class="overview">
          <ErrorCard
            timesS={series[0]?.errorNs.timesS ?? []}
            errors={plotted.map(({ id, colour, errorNs }) => ({ label: id, colour, ...errorNs }))}
            faults={report.faults}
            span={zoomed ?? [0, report.durationS || 1]}
            onZoom={setZoomed}
          />
          <aside>
            <ClockTable
              rows={clocks.sort((a, b) => b.maxAbsErrorNs - a.maxAbsErrorNs)}
              columns={SUMMARY_COLUMNS.slice(0, -1)}
              slots={slots}
              canPlot={(id) => series.some((one) => one.id === id)}
              onPlot={setSlots}
              tools={<span class="quiet">from {formatElapsed(report.settleS, 0)}</span>}
            />
          </aside>
        </div>
        {plotted.some(({ taus }) => taus.length > 0) && (
          <Card title="Statistics">
            <TauPlots curves={plotted} masks={masks} />
          </Card>
        )}
        <Listing label="Findings" columns={FINDING_COLUMNS} rows={report.findings} />
        <Listing label="Programs" columns={PROGRAM_COLUMNS} rows={failedFirst(report.programs)} />
        <Listing label="Faults" columns={FAULT_COLUMNS} rows={report.faults} />
      </main>
    </>
  );
}
