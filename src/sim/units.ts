import { Duration } from 'luxon';
import { InputError } from './input-error.js';

export const NS_PER_US = 1_000n;
export const NS_PER_MS = 1_000_000n;
export const NS_PER_S = 1_000_000_000n;

/** A quantity as a person writes it: `1.5 ms`, `-20ppm`, `1Gbps`. */
export type Quantity = string | number;

const DURATION_UNITS = new Map<string, bigint>(
  (
    [
      ['ns nsec', 1n],
      ['us µs μs usec', NS_PER_US],
      ['ms msec', NS_PER_MS],
      ['s sec secs second seconds', NS_PER_S],
      ['m min mins minute minutes', 60n * NS_PER_S],
      ['h hr hour hours', 3_600n * NS_PER_S],
      ['d day days', 86_400n * NS_PER_S],
    ] as const
  ).flatMap(([names, unitNs]) => names.split(' ').map((name) => [name, unitNs])),
);
const FREQUENCY_UNITS = new Map([
  ['', 1e9],
  ['%', 1e7],
  ['ppm', 1e3],
  ['ppb', 1],
  ['ppt', 1e-3],
]);
const BIT_RATE_PREFIXES = new Map([
  ['', 1],
  ['k', 1e3],
  ['m', 1e6],
  ['g', 1e9],
]);

const NUMBER = String.raw`(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:e[+-]?\d{1,2})?`;
const NUMBER_AND_UNIT = new RegExp(String.raw`^([+-]?${NUMBER})\s*(\S*)$`);
const DURATION_TERM = new RegExp(String.raw`(${NUMBER})\s*([a-zµμ]*)\s*`, 'gy');

const tidy = (value: Quantity): string => String(value).trim().toLowerCase().replaceAll('−', '-');

/** Multiplies a decimal numeral without passing through a float, and rounds to the nearest. */
function scaleDecimal(numeral: string, unit: bigint): bigint {
  const [mantissa = '', exponent = '0'] = numeral.split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  const shift = Number(exponent) - fraction.length;
  const scaled = BigInt(whole + fraction) * unit;
  if (shift >= 0) return scaled * 10n ** BigInt(shift);
  const divisor = 10n ** BigInt(-shift);
  return (scaled + divisor / 2n) / divisor;
}

/** luxon stops at milliseconds, so the seconds are read here. */
function isoDurationNs(text: string): bigint | undefined {
  const seconds = /(?<=[thm])(\d+(?:[.,]\d+)?)s$/.exec(text);
  const rest = Duration.fromISO((seconds ? `${text.slice(0, seconds.index)}0s` : text).toUpperCase());
  // Months and years have no fixed length.
  if (!/\d/.test(text) || !rest.isValid || rest.months !== 0 || rest.years !== 0) return undefined;
  return (
    BigInt(Math.round(rest.toMillis())) * NS_PER_MS +
    scaleDecimal(seconds?.[1]?.replace(',', '.') ?? '0', NS_PER_S)
  );
}

function termsNs(text: string): bigint | undefined {
  const terms = [...text.matchAll(DURATION_TERM)];
  if (terms.length === 0 || terms.map(([term]) => term).join('') !== text) return undefined;
  let totalNs = 0n;
  for (const [, numeral = '', unit = ''] of terms) {
    const unitNs = unit === '' && terms.length === 1 ? NS_PER_S : DURATION_UNITS.get(unit);
    if (unitNs === undefined) return undefined;
    totalNs += scaleDecimal(numeral, unitNs);
  }
  return totalNs;
}

/** Reads `500ns`, `1.5 ms`, `1h30m` or `PT90S`. A bare number is seconds. */
export function durationNs(value: Quantity): bigint {
  const text = tidy(value);
  const magnitude = text.replace(/^[+-]/, '');
  const ns = magnitude.startsWith('p') ? isoDurationNs(magnitude) : termsNs(magnitude);
  if (ns === undefined) {
    throw new InputError(
      `"${value}" is not a duration; write a number and ns, us, ms, s, m, h or d, as in 1.5ms`,
    );
  }
  return text.startsWith('-') ? -ns : ns;
}

/** Reads `100ppm` or `-3 ppb`. A bare number is a fraction, so `1e-6` is 1 ppm. */
export function frequencyPpb(value: Quantity): number {
  const [, numeral, unit = ''] = NUMBER_AND_UNIT.exec(tidy(value)) ?? [];
  const scale = FREQUENCY_UNITS.get(unit);
  if (numeral === undefined || scale === undefined) {
    throw new InputError(`"${value}" is not a frequency offset; write a number and ppm or ppb, as in -20ppm`);
  }
  return Number((Number(numeral) * scale).toPrecision(15));
}

/** Reads `1Gbps`, `100 Mbit/s` or `10G`. */
export function bitsPerSecond(value: Quantity): number {
  const [, numeral, unit = ''] = NUMBER_AND_UNIT.exec(tidy(value)) ?? [];
  const scale = BIT_RATE_PREFIXES.get(unit.replace(/(bps|bit\/s|b\/s|bit)$/, ''));
  if (numeral === undefined || scale === undefined || unit === '' || Number(numeral) <= 0) {
    throw new InputError(
      `"${value}" is not a bit rate; write a positive number and Mbps or Gbps, as in 1Gbps`,
    );
  }
  return Number(numeral) * scale;
}

/** For people: `212 ns`, `1.5 µs`, `90 s`. */
export function formatNs(ns: number | bigint): string {
  const value = Number(ns);
  const size = Math.abs(value);
  const [scale, unit] =
    size >= 1e9 ? [1e9, 's'] : size >= 1e6 ? [1e6, 'ms'] : size >= 1e3 ? [1e3, 'µs'] : [1, 'ns'];
  return `${Number((value / scale).toFixed(unit === 'ns' ? 1 : 3))} ${unit}`;
}
