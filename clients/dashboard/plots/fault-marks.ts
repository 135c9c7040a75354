import UPlot from 'uplot';
import { FAULT_COLOUR } from './colours.js';
import { label } from './plot.js';

export interface FaultMark {
  readonly fault: string;
  readonly target: string;
  readonly startS: number;
  /** Undefined while it has no end. */
  readonly endS?: number;
}

/** Draws a line where each fault starts and shades its length. Names go above the plot, where they fit. */
export function drawFaults(plot: UPlot, faults: readonly FaultMark[], named: boolean): void {
  const { ctx, bbox } = plot;
  const right = bbox.left + bbox.width;
  const xOf = (timeS: number): number => plot.valToPos(timeS, 'x', true);
  let freeFrom = -Infinity;
  ctx.save();
  ctx.fillStyle = FAULT_COLOUR;
  for (const { fault, target, startS, endS } of faults.toSorted((a, b) => a.startS - b.startS)) {
    const [from, to] = [Math.max(xOf(startS), bbox.left), Math.min(endS === undefined ? right : xOf(endS), right)];
    if (to < from) continue;
    ctx.globalAlpha = 0.08;
    ctx.fillRect(from, bbox.top, to - from, bbox.height);
    ctx.globalAlpha = 1;
    if (xOf(startS) >= bbox.left) ctx.fillRect(Math.round(from), bbox.top, UPlot.pxRatio, bbox.height);
    const text = `${fault} ${target}`;
    const width = ctx.measureText(text).width;
    const x = Math.min(from, right - width);
    if (!named || x < freeFrom) continue;
    label(plot, text, x, bbox.top - 2 * UPlot.pxRatio, 'left');
    freeFrom = x + width + 8 * UPlot.pxRatio;
  }
  ctx.restore();
}
