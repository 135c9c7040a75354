type Units = readonly (readonly [scale: number, name: string])[];

const thousands = (least: number, ...names: string[]): Units =>
  names.map((name, at) => [least * 1000 ** at, name]);

function inUnits(value: number, units: Units, plain: string): string {
  if (value === 0) return `0 ${plain}`;
  const rounded = Number(value.toPrecision(3));
  const [scale, name] = units.findLast(([scale]) => Math.abs(rounded) >= scale) ?? units[0] ?? [1, ''];
  return `${Number((rounded / scale).toPrecision(3))} ${name}`.replace('-', '−');
}

// A PHC that was reset is decades off.
const TIME_UNITS: Units = [
  ...thousands(1e-3, 'ps', 'ns', 'µs', 'ms', 's'),
  [86_400e9, 'd'],
  [31_557_600e9, 'y'],
];
const FREQUENCY_UNITS = thousands(1e-3, 'ppt', 'ppb', 'ppm');
const RATE_UNITS = thousands(1, 'b/s', 'kb/s', 'Mb/s', 'Gb/s');

export const formatNs = (ns: number): string => inUnits(ns, TIME_UNITS, 'ns');
export const formatPpb = (ppb: number): string => inUnits(ppb, FREQUENCY_UNITS, 'ppb');
export const formatRate = (bps: number): string => inUnits(bps, RATE_UNITS, 'b/s');
export const formatRatio = (ratio: number): string =>
  Number(ratio.toPrecision(2)).toExponential().replace('-', '−');
export const formatCount = (count: number): string => count.toLocaleString('en-US');
export const plural = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** Time since the lab began, as `1:05.2` or `2:01:05.2`. */
export function formatElapsed(seconds: number, decimals = 1): string {
  const rounded = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).replace(/^\d(?!\d)/, '0$&');
  return hours > 0 ? `${hours}:${`${minutes}`.padStart(2, '0')}:${rest}` : `${minutes}:${rest}`;
}

/** A clock's reading, from decimal nanoseconds to `1767225600.000 000 123`. */
export function formatReading(ns: string): string {
  const sign = ns.startsWith('-') ? '−' : '';
  const digits = ns.replace('-', '').padStart(10, '0');
  return `${sign}${digits.slice(0, -9)}.${digits.slice(-9).replace(/\d{3}(?!$)/g, '$&\u202f')}`;
}
