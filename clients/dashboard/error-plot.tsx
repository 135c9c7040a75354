import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import UPlot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import { AXIS_COLOUR, COLOURS, GRID_COLOUR } from './colours.js';
import { formatError } from './format.js';
import type { History } from './history.js';

const HEIGHT = 440;
const SHORTEST_SPAN_S = 30;
/** A log axis has no zero, so a smaller error is drawn here. */
const FLOOR_NS = 1;

function plotOptions(ids: readonly string[], width: number): UPlot.Options {
  const axis = { stroke: AXIS_COLOUR, grid: { stroke: GRID_COLOUR, width: 1 }, ticks: { show: false } };
  return {
    width,
    height: HEIGHT,
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: (_, fromS, toS) => [fromS, Math.max(toS, fromS + SHORTEST_SPAN_S)] },
      y: {
        distr: 3,
        range: (_, __, peakNs) => [FLOOR_NS, 10 ** Math.ceil(Math.log10(Math.max(peakNs ?? 0, 1000)))],
      },
    },
    axes: [
      { ...axis, label: 'Emulated time', values: (_, ticks) => ticks.map((s) => `${s} s`) },
      {
        ...axis,
        size: 64,
        splits: (_, __, ___, topNs) =>
          Array.from({ length: Math.round(Math.log10(topNs)) + 1 }, (_, at) => 10 ** at),
        filter: (_, decades) => decades,
        values: (_, decades) => decades.map(formatError),
      },
    ],
    series: [
      {},
      ...ids.map((label, at) => ({ label, stroke: COLOURS[at], width: 1.5, points: { show: false } })),
    ],
  };
}

/** The size of each clock's error on a log axis, where 100 ms and 10 ns can be read together. */
export function ErrorPlot({ history, ids }: { history: History; ids: readonly string[] }): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<UPlot>(null);
  useEffect(() => {
    const element = box.current;
    if (!element) return;
    const made = (plot.current = new UPlot(plotOptions(ids, element.clientWidth), undefined, element));
    const observer = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [ids.join()]);
  useEffect(() => {
    const sizes = (id: string): number[] =>
      history.errorsNs.get(id)?.map((ns) => Math.max(Math.abs(ns), FLOOR_NS)) ?? [];
    plot.current?.setData([[...history.timesS], ...ids.map(sizes)]);
  });
  return <div ref={box} class="plot" role="img" aria-label="The size of each clock's error over time" />;
}
