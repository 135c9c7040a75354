import UPlot from 'uplot';
import { FAULT_COLOUR } from './colours.js';
import { setLabelFont } from './plot.js';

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
  setLabelFont(plot, 'left');
  ctx.fillStyle = FAULT_COLOUR;
  for (const { fault, target, startS, endS } of faults.toSorted((a, b) => a.startS - b.startS)) {
    const [from, to] = [
      Math.max(xOf(startS), bbox.left),
      Math.min(endS === undefined ? right : xOf(endS), right),
    ];
    if (to < from) continue;
    ctx.globalAlpha = 0.08;
    ctx.fillRect(from, bbox.top, to - from, bbox.height);
    ctx.globalAlpha = 1;
    if (xOf(startS) >= bbox.left) ctx.fillRect(Math.round(from), bbox.top, UPlot.pxRatio, bbox.height);
    const full = ` ${fault} ${target} `;
    const text = from + ctx.measureText(full).width > right ? ` ${fault} ` : full;
    const { width } = ctx.measureText(text);
    const x = from + width > right ? from - width : from;
    if (!named || x < freeFrom) continue;
    ctx.fillText(text, x, bbox.top - 2 * UPlot.pxRatio);
    // The line goes on up beside its name, like a flagpole.
    if (xOf(startS) >= bbox.left) ctx.fillRect(Math.round(from), 0, UPlot.pxRatio, bbox.top);
    freeFrom = x + width;
  }
  ctx.restore();
}
