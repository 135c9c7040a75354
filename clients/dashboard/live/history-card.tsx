import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { plottedIn, plottedOf, type Slots } from '../parts/clock-table.js';
import { Choice, Toggle } from '../parts/controls.js';
import { ErrorCard } from '../parts/error-card.js';
import type { FaultMark } from '../plots/fault-marks.js';
import type { Span } from '../plots/time-plot.js';
import { type ResultOf, usePoll, withQuery } from './api.js';

interface Props {
  readonly nowS: number;
  readonly slots: Slots;
  readonly faults: readonly FaultMark[];
  readonly zoomed: Span | undefined;
  readonly onZoom: (span: Span | undefined) => void;
}

const WINDOWS_S = { '1 min': 60, '10 min': 600, All: Infinity };
const SHORTEST_SPAN_S = 30;

/** The plotted clocks' history, which follows the present unless it is zoomed. */
export function HistoryCard({ nowS, slots, faults, zoomed, onZoom }: Props): JSX.Element {
  const [windowS, setWindowS] = useState(Infinity);
  const [showBelief, setShowBelief] = useState(false);
  const span = zoomed ?? [Math.max(0, nowS - windowS), Math.max(nowS, SHORTEST_SPAN_S)];
  // The start moves in strides, so that the request stays the same for a while.
  const strideS = windowS / 4;
  const fromS = zoomed?.[0] ?? (span[0] && span[0] - (span[0] % strideS));
  const plotted = plottedIn(slots);
  const path = withQuery('history', {
    clock: plotted.map(({ id }) => id),
    fromS,
    toS: zoomed?.[1],
    points: 700,
  });
  const history = usePoll<ResultOf<'history.get'>>(plotted.length > 0 ? path : undefined, 500).value;
  const clocks = plottedOf(history?.clocks ?? [], slots);
  const beliefs = clocks.flatMap(({ id, colour, believedNs }) =>
    believedNs ? [{ label: `${id} believes`, colour, dashed: true, ...believedNs }] : [],
  );
  const errors = clocks.map(({ id, colour, errorNs }) => ({ label: id, colour, ...errorNs }));
  const follow = (chosenS: number): void => {
    setWindowS(chosenS);
    onZoom(undefined);
  };
  return (
    <ErrorCard
      timesS={history?.timesS ?? []}
      errors={showBelief ? [...errors, ...beliefs] : errors}
      frequencies={clocks.map(({ id, colour, frequencyPpb }) => ({ label: id, colour, ...frequencyPpb }))}
      faults={faults}
      span={span}
      onZoom={onZoom}
      tools={
        <>
          {beliefs.length > 0 && (
            <Toggle checked={showBelief} onChange={setShowBelief}>
              Daemon’s belief
            </Toggle>
          )}
          <Choice
            label="Time shown"
            options={WINDOWS_S}
            value={zoomed ? undefined : windowS}
            onChange={follow}
          />
        </>
      }
    />
  );
}
