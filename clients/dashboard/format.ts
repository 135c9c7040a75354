type Units = readonly (readonly [scale: number, name: string])[];

function inUnits(value: number, units: Units): string {
  const [scale, name] = units.findLast(([scale]) => Math.abs(value) >= scale) ?? units[0] ?? [1, ''];
  const scaled = value / scale;
  return `${Number(scaled.toFixed(Math.abs(scaled) < 10 ? 2 : 1))} ${name}`.replace('-', '−');
}

const TIME_UNITS: Units = ['ns', 'µs', 'ms', 's'].map((name, at) => [1000 ** at, name]);
const FREQUENCY_UNITS: Units = ['ppb', 'ppm'].map((name, at) => [1000 ** at, name]);

export const formatError = (ns: number): string => inUnits(ns, TIME_UNITS);
export const formatFrequency = (ppb: number): string => inUnits(ppb, FREQUENCY_UNITS);
