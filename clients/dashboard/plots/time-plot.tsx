import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import UPlot from 'uplot';
import { formatElapsed, formatNs, formatPpb } from '../format.js';
import { drawFaults, type FaultMark } from './fault-marks.js';
import { AXIS, decadeAxis, decadesAround, type Line, Plot, type PlotOptions } from './plot.js';

export type Span = readonly [fromS: number, toS: number];
export type Scale = 'log' | 'linear';

/** The extremes of a quantity from each time until the next. */
export interface Band extends Omit<Line, 'values'> {
  readonly min: readonly (number | null)[];
  readonly max: readonly (number | null)[];
}

interface Props {
  readonly quantity: keyof typeof QUANTITIES;
  readonly timesS: readonly number[];
  readonly bands: readonly Band[];
  readonly faults: readonly FaultMark[];
  readonly scale: Scale;
  readonly span: Span;
  /** Undefined goes back to the whole. */
  readonly onZoom: (span: Span | undefined) => void;
}

const QUANTITIES = {
  error: { format: formatNs, name: 'True clock error' },
  frequency: { format: formatPpb, name: 'True frequency error' },
};
/** A log axis has no zero, so anything smaller is drawn here: 1 ns or 1 ppb. */
const FLOOR = 1;
const SHORTEST_SPAN_S = 1;
const TIME_STEPS_S = [0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800].concat(
  [1, 10, 100, 1e3, 1e4, 1e5].flatMap((hours) => [hours, 2 * hours, 5 * hours]).map((hours) => hours * 3600),
);

/** For each key, where the new span starts and ends, in lengths of the old one from its start. */
const KEY_MOVES: Partial<Record<string, Span>> = {
  '+': [0.25, 0.75],
  '=': [0.25, 0.75],
  '-': [-0.5, 1.5],
  ArrowLeft: [-0.25, 0.75],
  ArrowRight: [0.25, 1.25],
};

/** On a log scale a band is its largest size; on a linear one the line visits both extremes. */
function lineOf({ min, max, ...style }: Band, scale: Scale): Line {
  if (scale === 'linear') return { ...style, values: min.flatMap((low, at) => [low, max[at] ?? null]) };
  const values = min.map((low, at) => (low === null ? null : Math.max(-low, max[at] ?? low, FLOOR)));
  return { ...style, values };
}

function zoom({ onZoom }: Props, fromS: number, toS: number): void {
  const startS = Math.max(0, fromS);
  onZoom([startS, startS + Math.max(toS - fromS, SHORTEST_SPAN_S)]);
}

function plotOptions(props: { readonly current: Props }): PlotOptions {
  const { quantity, scale } = props.current;
  const { format } = QUANTITIES[quantity];
  const linearAxis: UPlot.Axis = { ...AXIS, values: (_, ticks) => ticks.map(format) };
  return {
    padding: [quantity === 'error' ? 18 : 8, 16, 0, 0],
    cursor: { y: false, points: { show: false }, drag: { setScale: false }, bind: { dblclick: () => null } },
    scales: {
      x: { time: false, range: () => [...props.current.span] },
      y:
        scale === 'log'
          ? { distr: 3, range: (_, __, most) => decadesAround(FLOOR, Math.max(most ?? 0, 100)) }
          : {},
    },
    axes: [
      {
        ...AXIS,
        space: 80,
        incrs: TIME_STEPS_S,
        values: (_, ticks, __, ___, stepS) => ticks.map((timeS) => formatElapsed(timeS, stepS < 1 ? 2 : 0)),
      },
      { ...(scale === 'log' ? decadeAxis(format, 26) : linearAxis), size: 74 },
    ],
    hooks: {
      draw: [(plot) => drawFaults(plot, props.current.faults, quantity === 'error')],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          if (width > 4) zoom(props.current, plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
        },
      ],
    },
  };
}

/** A quantity over emulated time, with faults marked. Dragging or the keyboard zooms it. */
export function TimePlot(props: Props): JSX.Element {
  const { quantity, timesS, bands, scale, span, onZoom } = props;
  const latest = useRef(props);
  latest.current = props;
  const onKeyDown = (event: KeyboardEvent): void => {
    const move = KEY_MOVES[event.key];
    if (event.key === 'Escape') onZoom(undefined);
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const lengthS = span[1] - span[0];
    zoom(props, span[0] + move[0] * lengthS, span[0] + move[1] * lengthS);
  };
  const { name, format } = QUANTITIES[quantity];
  return (
    <div
      class={`time-plot ${quantity}`}
      role="img"
      aria-label={`${name} from ${formatElapsed(span[0])} to ${formatElapsed(span[1])}. Plus and minus zoom, the arrows move, and Escape goes back.`}
      tabIndex={0}
      onKeyDown={onKeyDown}
      onDblClick={() => onZoom(undefined)}
    >
      <Plot
        xs={scale === 'linear' ? timesS.flatMap((timeS) => [timeS, timeS]) : [...timesS]}
        lines={bands.map((band) => lineOf(band, scale))}
        options={() => plotOptions(latest)}
        kind={scale}
        formatX={(timeS) => formatElapsed(timeS, 2)}
        formatY={(value) => (scale === 'log' && value === FLOOR ? '≤ ' : '') + format(value)}
      />
    </div>
  );
}
