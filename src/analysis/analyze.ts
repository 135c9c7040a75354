import { type Gap, onGrid } from './grid.js';
import {
  breaches,
  CLOCK_CLASSES,
  type ClockClass,
  MASK_MAX_INTERVAL_S,
  MASK_SPAN_S,
  type MaskMetric,
  noiseGeneration,
} from './masks.js';
import type { Recording } from './read/recording.js';
import { stability, type TauPoint } from './stability.js';
import { summarize } from './summary.js';

/** All that can be said of one recorded series. */
export interface Analysis {
  readonly name: string;
  readonly samples: number;
  readonly firstS: number;
  readonly lastS: number;
  readonly maxAbsErrorNs: number;
  readonly rmsErrorNs: number;
  readonly meanErrorNs: number | null;
  readonly intervalS: number | null;
  readonly taus: TauPoint[];
  /** The figures that G.8273.2 limits, and the classes that they meet. Null if the series cannot tell. */
  readonly g8273: (Record<MaskMetric, number> & { readonly classes: ClockClass[] }) | null;
  readonly gaps: Gap[];
  readonly notes: string[];
}

/** In the file's own time. It includes its start and not its end. */
export interface Span {
  readonly fromS?: number;
  readonly untilS?: number;
}

/** Undefined if no sample lies in the span. With no `fromS`, a log counts from when its servo locked. */
export function analyze(recording: Recording, { fromS, untilS = Infinity }: Span = {}): Analysis | undefined {
  const startS = fromS ?? recording.lockedAtS ?? -Infinity;
  const kept = (values: number[]): number[] =>
    values.filter(
      (_, at) => (recording.timesS[at] as number) >= startS && (recording.timesS[at] as number) < untilS,
    );
  const [timesS, errorsNs] = [kept(recording.timesS), kept(recording.errorsNs)];
  const [firstS, lastS] = [timesS[0], timesS.at(-1)];
  if (firstS === undefined || lastS === undefined) return undefined;

  const notes: string[] = [];
  const unlocked = fromS === undefined ? recording.timesS.indexOf(firstS) : 0;
  if (unlocked > 0)
    notes.push(
      `Left out: ${unlocked} unlocked (s0, s1) before the first lock at ${firstS} s; --from 0 keeps them.`,
    );
  const { samples, ...summary } = summarize(errorsNs);
  const basics = { name: recording.name, samples, firstS, lastS, ...summary };
  const analysis: Analysis = { ...basics, intervalS: null, taus: [], g8273: null, gaps: [], notes };
  if (recording.rmsNs) {
    notes.push(
      'Summary lines give only max and RMS. For the other statistics, log each offset: ' +
        "set ptp4l's summary_interval to its logSyncInterval, or leave out phc2sys's -u.",
    );
    return { ...analysis, rmsErrorNs: summarize(kept(recording.rmsNs)).rmsErrorNs, meanErrorNs: null };
  }
  if (samples >= 3) return { ...analysis, ...overTime(timesS, errorsNs, notes) };
  notes.push('ADEV, MDEV, TDEV and MTIE need three samples or more.');
  return analysis;
}

function overTime(timesS: number[], values: number[], notes: string[]): Partial<Analysis> {
  const { intervalS, gaps, unevenAtS, errorsNs } = onGrid(timesS, values);
  if (gaps.length > 0) {
    const missing = gaps.reduce((sum, gap) => sum + gap.missing, 0);
    const longest = gaps.reduce((most, gap) => (gap.missing > most.missing ? gap : most));
    const which = gaps.length === 1 ? 'A gap' : `${gaps.length} gaps, the longest`;
    notes.push(
      `${which} from ${longest.fromS} s to ${longest.untilS} s (samples missing: ${missing}). ` +
        'Nothing is filled in: terms that need a missing sample are left out.',
    );
  }
  if (unevenAtS.length > 0) {
    const which = `${unevenAtS.length} of ${timesS.length}, the first at ${unevenAtS[0]} s`;
    notes.push(`Uneven samples, over a quarter off the usual interval of ${intervalS} s: ${which}.`);
  }
  if (!errorsNs) {
    notes.push('The samples are too uneven or too sparse for ADEV, MDEV, TDEV and MTIE.');
    return { gaps };
  }
  const taus = stability(errorsNs, intervalS).filter(
    ({ tauS }) => Math.round(tauS / intervalS) * 3 <= values.length,
  );
  if (intervalS > MASK_MAX_INTERVAL_S || values.length * intervalS < MASK_SPAN_S)
    return { intervalS, gaps, taus };
  const measured = noiseGeneration(errorsNs, intervalS);
  const figures = Object.fromEntries(
    Object.entries(measured).map(([metric, { valueNs }]) => [metric, valueNs]),
  );
  const classes = CLOCK_CLASSES.filter((name) => breaches(measured, name).length === 0);
  return { intervalS, gaps, taus, g8273: { ...(figures as Record<MaskMetric, number>), classes } };
}
