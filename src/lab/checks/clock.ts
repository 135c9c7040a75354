import Type, { type Static } from 'typebox';
import { CLOCK_CLASSES } from '../../analysis/masks.js';
import { RunningSummary } from '../../analysis/summary.js';
import { inField, InputError, lookUp } from '../../sim/input-error.js';
import { durationNs, formatNs } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import type { Verdict } from '../report.js';
import { Duration, nsOf } from '../schema/quantities.js';
import { type Check, type CheckContext, type Meter, timeText, Window, WINDOW_FIELDS } from './check.js';
import { classMeter } from './clock-class.js';

export const ClockExpectation = Fields(
  {
    clock: Type.String({ description: "A host for its system clock, or host.nic for that NIC's PHC" }),
    maxError: Type.Optional(Duration),
    rmsError: Type.Optional(Duration),
    class: Type.Optional(Type.Enum([...CLOCK_CLASSES], { title: 'G.8273.2 class' })),
    convergeWithin: Type.Optional(Duration),
    ...WINDOW_FIELDS,
  },
  "Limits on a clock's true error",
);

export function clockCheck(spec: Static<typeof ClockExpectation>, context: CheckContext): Check {
  const { clock, maxError, rmsError, convergeWithin } = spec;
  const { lab, sampler } = context;
  inField(['clock'], () => lookUp('clock', clock, lab.clocks));
  if (convergeWithin !== undefined && maxError === undefined)
    throw new InputError('needs maxError, to say how near is converged', ['convergeWithin']);
  // The time to converge takes the place of `settle`.
  const startNs = durationNs(spec.from ?? 0);
  const from = convergeWithin === undefined ? spec.from : `${startNs + durationNs(convergeWithin)}ns`;
  const window = new Window({ from, until: spec.until }, context);

  const meters: Meter[] = [];
  if (maxError !== undefined) {
    const meter = convergeWithin === undefined ? peakMeter : convergenceMeter.bind(null, Number(startNs));
    meters.push(meter(nsOf(maxError), window));
  }
  if (rmsError !== undefined) meters.push(rmsMeter(nsOf(rmsError), window));
  if (spec.class !== undefined) meters.push(classMeter(spec.class, window, context.endNs));
  if (meters.length === 0) throw new InputError('needs maxError, rmsError or class');

  return {
    start() {
      for (const meter of meters) sampler.listen(clock, meter.add);
      sampler.readAt(window.fromNs, clock);
      if (window.untilNs !== undefined) sampler.readAt(window.untilNs - 1n, clock);
    },
    verdicts: () => meters.map((meter) => window.verdict(`${clock} ${meter.expected}`, meter.judge)),
  };
}

interface Reading {
  atNs: number;
  errorNs: number;
}

/** When the straight line between two readings, one on each side of the limit, passes it. */
function crossingNs(inside: Reading, outside: Reading, limitNs: number): number {
  const edgeNs = Math.sign(outside.errorNs) * limitNs;
  const part = (edgeNs - inside.errorNs) / (outside.errorNs - inside.errorNs);
  return Math.ceil(inside.atNs + part * (outside.atNs - inside.atNs));
}

function peakMeter(limitNs: number, window: Window): Meter {
  let peak: Reading | undefined;
  let previous: Reading | undefined;
  let firstOutsideNs: number | undefined;
  return {
    expected: `stays within ${formatNs(limitNs)}`,
    add(atNs, errorNs) {
      if (!window.has(atNs)) return;
      const reading = { atNs, errorNs };
      if (!peak || Math.abs(errorNs) > Math.abs(peak.errorNs)) peak = reading;
      if (Math.abs(errorNs) > limitNs)
        firstOutsideNs ??= previous ? crossingNs(previous, reading, limitNs) : atNs;
      previous = reading;
    },
    judge() {
      if (!peak) return { passed: false, seen: 'nothing: it was not being watched then' };
      const seen = `a peak of ${formatNs(peak.errorNs)} at ${timeText(peak.atNs)}`;
      if (firstOutsideNs === undefined) return { passed: true, seen, atS: peak.atNs / 1e9 };
      const first = `first beyond the limit at ${timeText(firstOutsideNs)}`;
      return { passed: false, seen: `${seen}; ${first}`, atS: firstOutsideNs / 1e9 };
    },
  };
}

/** The window opens at the deadline. */
function convergenceMeter(startNs: number, limitNs: number, window: Window): Meter {
  const deadlineNs = Number(window.fromNs);
  /** The latest reading, if it is outside the limit. */
  let outside: Reading | undefined;
  let insideSinceNs: number | undefined;
  return {
    expected: `converges to ${formatNs(limitNs)} in ${timeText(deadlineNs - startNs)}, and stays there`,
    add(atNs, errorNs) {
      if (atNs < startNs || (atNs >= deadlineNs && !window.has(atNs))) return;
      const reading = { atNs, errorNs };
      const inside = Math.abs(errorNs) <= limitNs;
      if (inside && outside) insideSinceNs = crossingNs(reading, outside, limitNs);
      else if (inside) insideSinceNs ??= startNs;
      outside = inside ? undefined : reading;
    },
    judge(): Omit<Verdict, 'expected'> {
      if (outside) {
        const seen = `still ${formatNs(outside.errorNs)} off at ${timeText(outside.atNs)}`;
        return { passed: false, seen, atS: outside.atNs / 1e9 };
      }
      if (insideSinceNs === undefined)
        return { passed: false, seen: 'nothing: it was not being watched then' };
      const seen = `converged in ${timeText(insideSinceNs - startNs)}, at ${timeText(insideSinceNs)}`;
      return { passed: insideSinceNs <= deadlineNs, seen, atS: insideSinceNs / 1e9 };
    },
  };
}

function rmsMeter(limitNs: number, window: Window): Meter {
  const summary = new RunningSummary();
  return {
    expected: `has an RMS error of at most ${formatNs(limitNs)}`,
    add(atNs, errorNs, isSample) {
      if (isSample && window.has(atNs)) summary.add(errorNs);
    },
    judge() {
      const { samples, rmsErrorNs } = summary.result();
      if (samples === 0) return { passed: false, seen: 'no sample: they are taken on whole seconds' };
      return { passed: rmsErrorNs <= limitNs, seen: `${formatNs(rmsErrorNs)} RMS over ${samples} samples` };
    },
  };
}
