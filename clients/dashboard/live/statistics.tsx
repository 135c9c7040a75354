import type { JSX } from 'preact';
import { formatElapsed } from '../format.js';
import { plottedIn, plottedOf, type Slots } from '../parts/clock-table.js';
import { ClockName, SUMMARY_COLUMNS } from '../parts/columns.js';
import { Empty, Loading } from '../parts/controls.js';
import { Table } from '../parts/table.js';
import { TauPlots } from '../plots/tau-plots.js';
import type { Span } from '../plots/time-plot.js';
import { type ResultOf, usePoll, withQuery } from './api.js';

export function Statistics({ slots, zoomed }: { slots: Slots; zoomed: Span | undefined }): JSX.Element {
  const plotted = plottedIn(slots);
  const path = withQuery('statistics', {
    clock: plotted.map(({ id }) => id),
    fromS: zoomed?.[0],
    toS: zoomed?.[1],
  });
  const { value, error } = usePoll<ResultOf<'statistics.get'>>(plotted.length > 0 ? path : undefined, 2000);
  if (plotted.length === 0) return <Empty>Tick a clock to see its statistics.</Empty>;
  if (!value) return <Loading error={error} />;
  const curves = plottedOf(value.clocks, slots);
  const { fromS = 0, intervalS = 0, samples = 0, taus = [] } = curves[0] ?? {};
  if (taus.length === 0) {
    const why = zoomed
      ? 'This stretch is too short, or too old to be kept in full.'
      : `Statistics start at ${formatElapsed(fromS, 0)}, once the lab has settled.`;
    return <Empty>{why} Drag across the plot to choose another stretch.</Empty>;
  }
  return (
    <>
      <p class="quiet">
        From {formatElapsed(fromS)} to {formatElapsed(fromS + (samples - 1) * intervalS)}, sampled every{' '}
        {intervalS} s. Drag across the plot to choose another stretch.
      </p>
      <TauPlots curves={curves} masks={value} />
      <div class="narrow">
        <Table<(typeof curves)[number]>
          label="Statistics"
          rows={curves}
          columns={[
            { title: 'Clock', cell: ({ id, colour }) => <ClockName id={id} colour={colour} /> },
            ...SUMMARY_COLUMNS,
          ]}
        />
      </div>
    </>
  );
}
