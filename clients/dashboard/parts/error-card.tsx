import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { FaultMark } from '../plots/fault-marks.js';
import { type Band, type Scale, type Span, TimePlot } from '../plots/time-plot.js';
import { Card, Choice } from './controls.js';

interface Props {
  readonly timesS: readonly number[];
  readonly errors: readonly Band[];
  readonly frequencies?: readonly Band[];
  readonly faults: readonly FaultMark[];
  readonly span: Span;
  readonly onZoom: (span: Span | undefined) => void;
  readonly tools?: ComponentChildren;
}

const SCALES: Record<string, Scale> = { Log: 'log', Linear: 'linear' };

/** The true error over time, and under it the frequency where that is known. */
export function ErrorCard({ errors, frequencies, tools, ...shared }: Props): JSX.Element {
  const [scale, setScale] = useState<Scale>('log');
  const scales = <Choice label="Scale" options={SCALES} value={scale} onChange={setScale} />;
  return (
    <Card title="True clock error" tools={[tools, scales]}>
      <p class="quiet">
        {scale === 'log' ? 'Distance from' : 'Reading less'} true TAI (PHCs) or true UTC (system clocks). Drag
        to zoom; double-click to go back.
      </p>
      <TimePlot quantity="error" bands={errors} scale={scale} {...shared} />
      {frequencies && <h3>True frequency error</h3>}
      {frequencies && <TimePlot quantity="frequency" bands={frequencies} scale={scale} {...shared} />}
    </Card>
  );
}
