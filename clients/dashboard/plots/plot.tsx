import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import UPlot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import { AXIS_COLOUR, FONT_FAMILY, GRID_COLOUR } from './colours.js';

export type PlotOptions = Omit<UPlot.Options, 'width' | 'height' | 'series'>;

/** A line of a plot. `null` is a gap. */
export interface Line {
  readonly label: string;
  readonly colour: string;
  readonly dashed?: boolean;
  readonly values: (number | null)[];
}

export const AXIS: UPlot.Axis = {
  stroke: AXIS_COLOUR,
  font: `12px ${FONT_FAMILY}`,
  grid: { stroke: GRID_COLOUR, width: 1 },
  ticks: { show: false },
  size: 28,
  gap: 8,
};

/** Whole decades that hold both values. */
export function decadesAround(least: number, most: number): UPlot.Range.MinMax {
  const bottom = Math.floor(Math.log10(least));
  return [10 ** bottom, 10 ** Math.max(Math.ceil(Math.log10(most)), bottom + 1)];
}

/** A log axis with a label on each decade, or on every few where they would crowd. */
export function decadeAxis(format: (value: number) => string, spacePx: number): UPlot.Axis {
  return {
    ...AXIS,
    splits: ({ width, height }, axis, least, most) => {
      const [bottom, top] = [Math.round(Math.log10(least)), Math.round(Math.log10(most))];
      const step = Math.ceil(((top - bottom) * spacePx) / (axis === 0 ? width : height));
      return Array.from(
        { length: Math.floor((top - bottom) / step) + 1 },
        (_, at) => 10 ** (bottom + at * step),
      );
    },
    filter: (_, decades) => decades,
    values: (_, decades) => decades.map(format),
  };
}

/** For writing on a plot's canvas, whose pixels are the device's. */
export function setLabelFont({ ctx }: UPlot, align: CanvasTextAlign): void {
  Object.assign(ctx, {
    font: `${11 * UPlot.pxRatio}px ${FONT_FAMILY}`,
    textAlign: align,
    textBaseline: 'bottom',
  });
}

interface Props {
  readonly xs: number[];
  readonly lines: readonly Line[];
  /** Called again only when the lines' styles or `kind` change. */
  readonly options: () => PlotOptions;
  readonly kind?: string;
  readonly formatX: (x: number) => string;
  readonly formatY: (y: number) => string;
}

/** Fills the tip with each line's value under the pointer. */
function showTip(plot: UPlot, tip: HTMLElement, { xs, lines, formatX, formatY }: Props): void {
  const { idx: at, left = 0 } = plot.cursor;
  const x = xs[at ?? -1];
  tip.hidden = x === undefined || !plot.over.matches(':hover');
  if (x === undefined) return;
  const row = (text: string, colour = 'transparent'): HTMLElement => {
    const element = Object.assign(document.createElement('div'), { textContent: text });
    element.style.borderColor = colour;
    return element;
  };
  const rows = lines.flatMap(({ label, colour, values }) => {
    const value = values[at ?? -1] ?? undefined;
    return value === undefined ? [] : [row(`${label}: ${formatY(value)}`, colour)];
  });
  tip.replaceChildren(row(formatX(x)), ...rows);
  const flipped = left > plot.over.clientWidth / 2;
  tip.style.transform = `translateX(calc(${left}px ${flipped ? '- 100% - 12px' : '+ 12px'}))`;
}

/** A uPlot chart that fills its box, whose size comes from the style sheet. */
export function Plot(props: Props): JSX.Element {
  const { xs, lines, options, kind } = props;
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<UPlot | null>(null);
  const latest = useRef(props);
  latest.current = props;
  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    const size = (): Pick<UPlot.Options, 'width' | 'height'> => ({
      width: element.clientWidth,
      height: element.clientHeight,
    });
    const tip = Object.assign(document.createElement('div'), { className: 'tip', hidden: true });
    const series = lines.map(({ colour, dashed }) => ({
      stroke: colour,
      width: dashed ? 1 : 1.5,
      dash: dashed ? [3, 3] : undefined,
      points: { show: false },
      pxAlign: false,
    }));
    const plugins = [{ hooks: { setCursor: (made: UPlot) => showTip(made, tip, latest.current) } }];
    const made = new UPlot(
      { ...options(), ...size(), legend: { show: false }, series: [{}, ...series], plugins },
      undefined,
      element,
    );
    made.over.append(tip);
    plot.current = made;
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [kind, lines.map(({ colour, dashed }) => `${colour}${dashed}`).join()]);
  useLayoutEffect(() => plot.current?.setData([xs, ...lines.map(({ values }) => values)]));
  return <div ref={box} class="plot" />;
}
