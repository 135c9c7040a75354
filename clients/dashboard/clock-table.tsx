import type { JSX } from 'preact';
import type { ClockStatus } from './api.js';
import { COLOURS } from './colours.js';
import { formatError, formatFrequency } from './format.js';

const MAX_ROWS = 50;

/** The plot's legend, and then the other clocks. */
export function ClockTable({
  clocks,
  plotted,
}: {
  clocks: readonly ClockStatus[];
  plotted: readonly string[];
}): JSX.Element {
  const rank = ({ id }: ClockStatus): number => Number(!plotted.includes(id));
  const rows = clocks.toSorted((a, b) => rank(a) - rank(b)).slice(0, MAX_ROWS);
  return (
    <table>
      {rows.length < clocks.length && <caption>{`${rows.length} of ${clocks.length} clocks`}</caption>}
      <thead>
        <tr>
          <th scope="col">Clock</th>
          <th scope="col">Error</th>
          <th scope="col">Frequency</th>
        </tr>
      </thead>
      <tbody>
        {rows.map(({ id, errorNs, frequencyPpb }) => (
          <tr key={id} class={plotted.includes(id) ? undefined : 'quiet'}>
            <th scope="row">
              <span class="swatch" style={{ background: COLOURS[plotted.indexOf(id)] }} />
              {id}
            </th>
            <td>{formatError(errorNs)}</td>
            <td>{formatFrequency(frequencyPpb)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
