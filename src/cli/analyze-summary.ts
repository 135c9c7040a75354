import type { Analysis } from '../analysis/analyze.js';
import { MASK_METRICS, MASK_SPAN_S, type MaskMetric } from '../analysis/masks.js';
import { formatNs } from '../sim/units.js';
import { plural, table } from './terminal.js';

const timeCell = (ns: number | null): string => (ns === null ? '-' : formatNs(ns));
const ratioCell = (value: number | null): string => value?.toExponential(3) ?? '-';

function classLines({ g8273 }: Analysis): string[] {
  if (!g8273) return [`G.8273.2: not judged; that takes ${MASK_SPAN_S} s of samples, at least one a second`];
  const figures = Object.entries(MASK_METRICS).map(
    ([key, name]) => `${name} ${formatNs(g8273[key as MaskMetric])}`,
  );
  const best = g8273.classes.at(-1);
  return [`G.8273.2: meets ${best ? `class ${best}` : 'no class'}`, `  ${figures.join(', ')}`];
}

export function analysisLines(analysis: Analysis): string[] {
  const { name, samples, firstS, lastS, intervalS, maxAbsErrorNs, rmsErrorNs, meanErrorNs, taus, notes } =
    analysis;
  const rows = taus.map(({ tauS, oadev, mdev, tdevNs, mtieNs }) => [
    `${tauS} s`,
    ...[oadev, mdev].map(ratioCell),
    ...[tdevNs, mtieNs].map(timeCell),
  ]);
  const body = [
    `max ${formatNs(maxAbsErrorNs)}, RMS ${formatNs(rmsErrorNs)}, mean ${timeCell(meanErrorNs)}`,
    ...(rows.length > 0 ? table([['tau', 'OADEV', 'MDEV', 'TDEV', 'MTIE'], ...rows], 0) : []),
    ...classLines(analysis),
    ...notes.map((note) => `Note: ${note}`),
  ];
  const spacing = intervalS === null ? '' : `, every ${intervalS} s`;
  return [
    `${name}: ${plural(samples, 'sample')} from ${firstS} s to ${lastS} s${spacing}`,
    ...body.map((line) => `  ${line}`),
  ];
}
