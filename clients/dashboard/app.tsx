import type { JSX } from 'preact';
import { ClockTable } from './clock-table.js';
import { COLOURS } from './colours.js';
import { ErrorPlot } from './error-plot.js';
import { type LabView, useLab } from './use-lab.js';

function statusOf({ time, stale }: LabView): string {
  if (stale) return 'The service is not answering; these figures are stale';
  if (!time) return 'Connecting';
  if (time.paused) return 'Paused';
  return time.speed === 1 ? 'Live' : `Live, at ${time.speed} × real time`;
}

export function App(): JSX.Element {
  const lab = useLab();
  const plotted = lab.history.worst(COLOURS.length);
  return (
    <>
      <header>
        <h1>phclab</h1>
        <p role="status" class={lab.stale ? 'stale' : 'quiet'}>
          {statusOf(lab)}
        </p>
        <nav>
          <a href="metrics">Metrics</a>
          <a href="openapi.json">OpenAPI</a>
        </nav>
      </header>
      <main>
        <section>
          <h2>True clock error</h2>
          <p class="quiet">
            How far each PHC is from true TAI, and each system clock from true UTC, on a log scale.
          </p>
          <ErrorPlot history={lab.history} ids={plotted} />
        </section>
        <section>
          <ClockTable clocks={lab.clocks} plotted={plotted} />
        </section>
      </main>
    </>
  );
}
