import Type, { type Static } from 'typebox';
import type { Envelope } from '../../analysis/history.js';
import { lowPass, MASK_MAX_INTERVAL_S, MASK_SPAN_S, MASKS } from '../../analysis/masks.js';
import { stability, type TauPoint } from '../../analysis/stability.js';
import { summarize } from '../../analysis/summary.js';
import type { Stretch } from '../../lab/clock-log.js';
import type { Lab } from '../../lab/lab.js';
import { inField, InputError } from '../../sim/input-error.js';
import { durationNs } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Struct } from '../schema.js';

const CHOICE = {
  clock: Type.Union([Type.String(), Type.Array(Type.String(), { maxItems: 32 })], {
    description: 'One or more clocks',
  }),
  fromS: Type.Optional(Type.Number({ description: 'Seconds since the lab began' })),
  toS: Type.Optional(Type.Number()),
};
const DEFAULT_POINTS = 1000;

const Values = Type.Array(Type.Union([Type.Number(), Type.Null()]));
const Extremes = Fields({ min: Values, max: Values }, 'The extremes from each time until the next');

const ClockHistory = Fields({
  id: Type.String(),
  errorNs: Extremes,
  frequencyPpb: Extremes,
  believedNs: Type.Optional(Extremes),
});

const Taus = Type.Array(Struct<TauPoint>('tauS, oadev, mdev, tdevNs and mtieNs'));
const ClockStatistics = Fields({
  id: Type.String(),
  fromS: Type.Number({ description: 'When the first sample was taken' }),
  intervalS: Type.Number(),
  samples: Type.Integer(),
  maxAbsErrorNs: Type.Number(),
  rmsErrorNs: Type.Number(),
  meanErrorNs: Type.Number(),
  taus: Taus,
  filteredTaus: Taus,
});

/**
 * Where each of at most about `points` buckets starts, and where the last ends. Buckets lie on a grid of
 * round times, so a plot that scrolls does not shimmer. One point beyond each end lets a line reach the edge.
 */
function bucketEdges(timesS: readonly number[], fromS: number, toS: number, points: number): number[] {
  const first = Math.max(
    0,
    timesS.findLastIndex((timeS) => timeS < fromS),
  );
  const last = Math.min(timesS.length - 1, timesS.findLastIndex((timeS) => timeS <= toS) + 1);
  const timeAt = (at: number): number => timesS[at] as number;
  const spanS = Math.min(toS, timeAt(last)) - Math.max(fromS, timeAt(first));
  const widthS = 2 ** Math.ceil(Math.log2(spanS / points));
  const edges = [first];
  for (let at = first + 1; at <= last; at++) {
    if (last - first < points || Math.floor(timeAt(at) / widthS) !== Math.floor(timeAt(at - 1) / widthS))
      edges.push(at);
  }
  return [...edges, Math.max(first, last) + 1];
}

function extremes({ min, max }: Envelope, edges: readonly number[]): Static<typeof Extremes> {
  const column = (values: number[], pick: typeof Math.min): (number | null)[] =>
    edges.slice(1).map((end, at) => {
      const known = values.slice(edges[at], end).filter(Number.isFinite);
      return known.length > 0 ? pick(...known) : null;
    });
  return { min: column(min, Math.min), max: column(max, Math.max) };
}

function checkOrder(fromS: number | undefined, toS: number): void {
  if (fromS !== undefined && toS < fromS) throw new InputError(`must not be before fromS, ${fromS}`, ['toS']);
}

const settleS = ({ scenario }: Lab): number => Number(durationNs(scenario.settle ?? 0)) / 1e9;

function statisticsOf(
  id: string,
  { errorsNs, fromS, intervalS, peakNs }: Stretch,
): Static<typeof ClockStatistics> {
  const filtered = intervalS > MASK_MAX_INTERVAL_S ? [] : lowPass(errorsNs, intervalS);
  const [taus, filteredTaus] = [stability(errorsNs, intervalS), stability(filtered, intervalS)];
  return { id, fromS, intervalS, ...summarize(errorsNs), maxAbsErrorNs: peakNs, taus, filteredTaus };
}

export const HISTORY_OPERATIONS = {
  'history.get': operation({
    http: ['GET', '/v1/history'],
    summary: "Clocks' true error and frequency over time, and what the built-in daemon believed",
    params: Fields({
      ...CHOICE,
      points: Type.Optional(Type.Integer({ minimum: 2, maximum: 20_000, default: DEFAULT_POINTS })),
    }),
    result: Fields({ timesS: Type.Array(Type.Number()), clocks: Type.Array(ClockHistory) }),
    call: ({ clock, fromS = 0, toS = Infinity, points = DEFAULT_POINTS }, { service }) => {
      checkOrder(fromS, toS);
      const histories = [clock]
        .flat()
        .map((id) => ({ id, ...inField(['clock'], () => service.clockLog.history(id)) }));
      const timesS = histories[0]?.errorNs.timesS;
      if (!timesS) return { timesS: [], clocks: [] };
      const edges = bucketEdges(timesS, fromS, toS, points);
      return {
        timesS: edges.slice(0, -1).map((at) => timesS[at] as number),
        clocks: histories.map(({ id, errorNs, frequencyPpb, believedNs }) => ({
          id,
          errorNs: extremes(errorNs, edges),
          frequencyPpb: extremes(frequencyPpb, edges),
          believedNs: believedNs && extremes(believedNs, edges),
        })),
      };
    },
  }),

  'statistics.get': operation({
    http: ['GET', '/v1/statistics'],
    summary: "Clocks' error statistics over the latest samples, and the G.8273.2 masks for filteredTaus",
    params: Fields(CHOICE),
    result: Fields({
      clocks: Type.Array(ClockStatistics),
      masks: Struct<typeof MASKS>('The limits of each class'),
      maskSpanS: Type.Number({ description: 'The largest tau that a mask applies to' }),
    }),
    call: ({ clock, fromS, toS = Infinity }, { service: { lab, clockLog } }) => {
      checkOrder(fromS, toS);
      const clocks = [clock].flat().map((id) =>
        statisticsOf(
          id,
          inField(['clock'], () => clockLog.stretch(id, fromS ?? settleS(lab), toS)),
        ),
      );
      return { clocks, masks: MASKS, maskSpanS: MASK_SPAN_S };
    },
  }),
};
