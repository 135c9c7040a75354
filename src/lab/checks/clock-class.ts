import {
  breaches,
  type ClockClass,
  MASK_METRICS,
  MASK_SPAN_S,
  type MaskMetric,
  MASKS,
  noiseGeneration,
  type NoiseGeneration,
} from '../../analysis/masks.js';
import { InputError } from '../../sim/input-error.js';
import { formatNs } from '../../sim/units.js';
import { SAMPLE_INTERVAL_S } from '../sampler.js';
import { type Meter, timeText, type Window } from './check.js';

const SPAN_SAMPLES = MASK_SPAN_S / SAMPLE_INTERVAL_S;
/** A longer window is measured in blocks, so that memory stays bounded. They overlap by enough for any tau. */
const BLOCK_SAMPLES = 100 * SPAN_SAMPLES;
const OVERLAP_SAMPLES = 12 * SPAN_SAMPLES;
const METRICS = Object.keys(MASK_METRICS) as MaskMetric[];

/** Holds a clock to the noise-generation limits of a G.8273.2 class. */
export function classMeter(clockClass: ClockClass, window: Window, endNs: bigint | undefined): Meter {
  const lengthNs =
    Math.min(Number(window.untilNs ?? Infinity), Number(endNs ?? Infinity)) - Number(window.fromNs);
  if (lengthNs < MASK_SPAN_S * 1e9)
    throw new InputError(`is measured over ${MASK_SPAN_S} s, and this leaves ${timeText(lengthNs)}`, [
      'class',
    ]);
  let samples: number[] = [];
  let firstS: number | undefined;
  let earlier: NoiseGeneration | undefined;
  let peak = { valueNs: 0, atS: Number(window.fromNs) / 1e9 };

  const measure = (): NoiseGeneration => {
    const block = noiseGeneration(samples, SAMPLE_INTERVAL_S);
    for (const metric of METRICS) {
      const { atS, valueNs } = block[metric];
      if (earlier && earlier[metric].valueNs >= valueNs) block[metric] = earlier[metric];
      else if (atS !== undefined) block[metric] = { valueNs, atS: atS + (firstS ?? 0) };
    }
    return { ...block, maxAbsTeNs: peak };
  };

  return {
    expected: `meets G.8273.2 class ${clockClass}`,
    add(atNs, errorNs, isSample) {
      if (!window.has(atNs)) return;
      if (Math.abs(errorNs) > peak.valueNs) peak = { valueNs: Math.abs(errorNs), atS: atNs / 1e9 };
      if (!isSample) return;
      firstS ??= atNs / 1e9;
      if (samples.push(errorNs) < BLOCK_SAMPLES) return;
      earlier = measure();
      samples = samples.slice(-OVERLAP_SAMPLES);
      firstS += (BLOCK_SAMPLES - OVERLAP_SAMPLES) * SAMPLE_INTERVAL_S;
    },
    judge() {
      if (samples.length < SPAN_SAMPLES)
        return { passed: false, seen: `only ${samples.length} of the ${SPAN_SAMPLES} samples that it takes` };
      const measured = measure();
      const broken = breaches(measured, clockClass);
      const figure = (metric: MaskMetric): string =>
        `${MASK_METRICS[metric]} ${formatNs(measured[metric].valueNs)}`;
      const breach = (metric: MaskMetric): string => {
        const { atS = 0, tauS } = measured[metric];
        const where = tauS === undefined ? `at ${timeText(atS * 1e9)}` : `at τ = ${tauS} s`;
        return `${figure(metric)} ${where} (limit ${formatNs(MASKS[clockClass][metric])})`;
      };
      const [first] = broken;
      if (first === undefined) return { passed: true, seen: METRICS.map(figure).join(', ') };
      return { passed: false, seen: broken.map(breach).join('; '), atS: measured[first].atS };
    },
  };
}
