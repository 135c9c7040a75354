import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import UPlot from 'uplot';
import type { MASKS } from '../../../src/analysis/masks.js';
import type { TauPoint } from '../../../src/analysis/stability.js';
import { formatNs, formatRatio } from '../format.js';
import { Toggle } from '../parts/controls.js';
import { AXIS_COLOUR } from './colours.js';
import { decadeAxis, decadesAround, Plot, type PlotOptions, setLabelFont } from './plot.js';

interface Masks {
  readonly masks: typeof MASKS;
  readonly maskSpanS: number;
}

interface Curves {
  readonly id: string;
  readonly colour: string;
  readonly taus: readonly TauPoint[];
  readonly filteredTaus: readonly TauPoint[];
}

const STATISTICS = [
  { key: 'mtieNs', title: 'MTIE', format: formatNs },
  { key: 'tdevNs', title: 'TDEV', format: formatNs },
  { key: 'oadev', title: 'Overlapping ADEV', format: formatRatio },
  { key: 'mdev', title: 'MDEV', format: formatRatio },
] as const;

/** The classes at each limit, in nanoseconds. */
type Limits = ReadonlyMap<number, string[]>;

function limitsOf({ masks }: Masks, key: 'mtieNs' | 'tdevNs'): Limits {
  const limits = new Map<number, string[]>();
  for (const [name, { [key]: ns }] of Object.entries(masks))
    limits.set(ns, [...(limits.get(ns) ?? []), name]);
  return limits;
}

/** The highest limit is named above its line and the others below, since they lie close together. */
function drawMasks(plot: UPlot, limits: Limits, spanS: number): void {
  const { ctx, bbox } = plot;
  const right = Math.min(bbox.left + bbox.width, plot.valToPos(spanS, 'x', true));
  ctx.save();
  setLabelFont(plot, 'right');
  Object.assign(ctx, { strokeStyle: AXIS_COLOUR, fillStyle: AXIS_COLOUR, lineWidth: UPlot.pxRatio });
  ctx.setLineDash([6 * UPlot.pxRatio, 4 * UPlot.pxRatio]);
  for (const [ns, classes] of limits) {
    const y = plot.valToPos(ns, 'y', true);
    ctx.stroke(new Path2D(`M${bbox.left} ${y}H${right}`));
    const offset = ns === Math.max(...limits.keys()) ? -2 : 14;
    ctx.fillText(`class ${classes.join(', ')}`, right, y + offset * UPlot.pxRatio);
  }
  ctx.restore();
}

function plotOptions(format: (value: number) => string, limits: Limits, spanS: number): PlotOptions {
  const around = (least: number | null, most: number | null, also: number[]): UPlot.Range.MinMax => {
    const values = [least, most, ...also].filter(
      (value): value is number => !!value && Number.isFinite(value),
    );
    return values.length > 0 ? decadesAround(Math.min(...values), Math.max(...values)) : [1, 10];
  };
  const room = [...limits.keys()].flatMap((ns) => [ns / 2, ns * 2]);
  return {
    padding: [10, 20, 0, 0],
    cursor: { y: false, drag: { x: false } },
    scales: {
      x: { time: false, distr: 3, range: (_, least, most) => around(least, most, []) },
      y: { distr: 3, range: (_, least, most) => around(least, most, room) },
    },
    axes: [decadeAxis((tauS) => `${tauS} s`, 64), { ...decadeAxis(format, 24), size: 60 }],
    hooks: { draw: [(plot) => drawMasks(plot, limits, spanS)] },
  };
}

/** The four stability statistics against the observation interval, on log axes. */
export function TauPlots({ curves, masks }: { curves: readonly Curves[]; masks: Masks }): JSX.Element {
  const [filtering, setFiltering] = useState(true);
  const canFilter = curves.some(({ filteredTaus }) => filteredTaus.length > 0);
  return (
    <>
      <div class="taus">
        {STATISTICS.map(({ key, title, format }) => {
          const masked = filtering && canFilter && (key === 'mtieNs' || key === 'tdevNs');
          const pointsOf = (curve: Curves): readonly TauPoint[] => (masked ? curve.filteredTaus : curve.taus);
          const tausS = [...new Set(curves.flatMap(pointsOf).map(({ tauS }) => tauS))].sort((a, b) => a - b);
          const lines = curves.map((curve) => ({
            label: curve.id,
            colour: curve.colour,
            // Zero has no place on a log axis.
            values: tausS.map((tauS) => pointsOf(curve).find((point) => point.tauS === tauS)?.[key] || null),
          }));
          const limits = masked ? limitsOf(masks, key) : new Map<number, string[]>();
          return (
            <figure key={key}>
              <figcaption>
                {title}{' '}
                <span class="quiet">{masked ? 'after the 0.1 Hz filter, against τ' : 'against τ'}</span>
              </figcaption>
              <Plot
                xs={tausS}
                lines={lines}
                options={() => plotOptions(format, limits, masks.maskSpanS)}
                kind={`${masked}`}
                formatX={(tauS) => `τ = ${tauS} s`}
                formatY={format}
              />
            </figure>
          );
        })}
      </div>
      {canFilter && (
        <Toggle checked={filtering} onChange={setFiltering}>
          G.8273.2 masks, with the low-pass filter that they assume
        </Toggle>
      )}
    </>
  );
}
