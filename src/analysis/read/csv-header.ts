import { InputError } from '../../sim/input-error.js';
import { type Delimiter, DELIMITERS, splitCells } from './csv-rows.js';

const UNITS_NS = new Map(
  Object.entries({
    'ps psec picoseconds': 1e-3,
    'ns nsec nanoseconds': 1,
    'us μs usec microseconds': 1e3,
    'ms msec milliseconds': 1e6,
    's sec secs seconds': 1e9,
  }).flatMap(([names, unitNs]) => names.split(' ').map((name) => [name, unitNs] as const)),
);

/** The nanoseconds in a unit, written as in `µs` or `[ms]`. */
export const unitNsOf = (unit: string): number | undefined =>
  UNITS_NS.get(
    unit
      .normalize('NFKC')
      .toLowerCase()
      .replace(/^[[(]|[\])]$/g, ''),
  );

const TIME_NAME = /^(?:time|t|timestamp|time stamp|elapsed|elapsed time|date|datetime)$/;
const ERROR_NAME = /(?:^| )(?:error|err|offset|te|tie|phase)$/;
const CLOCK_NAME = /^(?:clock|series)$/;
/** How far down a header is looked for, below titles and comments. */
const SEARCHED_LINES = 200;
const LONGEST_HEADING = 200;

export interface Column {
  readonly at: number;
  /** As the file has it. */
  readonly heading: string;
  /** In lower case, without its unit. */
  readonly name: string;
  readonly unitNs: number | undefined;
}

export interface Header {
  /** The index of its line. */
  readonly at: number;
  readonly delimiter: Delimiter;
  readonly width: number;
  readonly time: Column;
  readonly errors: Column[];
  /** Where each row names its clock, as in errors.csv. */
  readonly clock: Column | undefined;
}

/** Reads `error_ns`, `Error (ns)`, `error [µs]` and `errorNs` alike. */
function columnOf(heading: string, at: number): Column {
  const spaced = heading
    .slice(0, LONGEST_HEADING)
    .normalize('NFKC')
    .replace(/(?<=[a-z]{2})(?=[A-Z])/g, ' ');
  const words: string[] = spaced.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
  const unitNs = words.length > 1 ? UNITS_NS.get(words.at(-1) ?? '') : undefined;
  return { at, heading, name: words.slice(0, unitNs === undefined ? undefined : -1).join(' '), unitNs };
}

export function findHeader(lines: readonly string[]): Header {
  let unitless: InputError | undefined;
  for (const [at, line] of lines.slice(0, SEARCHED_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const columns = splitCells(line.replace(/^\s*#/, ''), delimiter).map(columnOf);
      const [time, otherTime] = columns.filter(({ name }) => TIME_NAME.test(name)).sort(unitFirst);
      const errors = columns.filter(({ name }) => ERROR_NAME.test(name));
      if (!time || errors.length === 0) continue;
      const bare = errors.find(({ unitNs }) => unitNs === undefined);
      if (bare && errors.every(({ unitNs }) => unitNs === undefined)) {
        // It may be only a title, such as "Time error".
        if (delimiter !== ' ')
          unitless ??= new InputError(`line ${at + 1}: "${bare.heading}" has no unit; name it like error_ns`);
        continue;
      }
      const withUnit = errors.filter(({ unitNs }) => unitNs !== undefined);
      if (
        otherTime?.unitNs !== undefined ||
        new Set(withUnit.map(({ heading }) => heading)).size < withUnit.length
      )
        throw new InputError(`line ${at + 1} names a column twice, which is ambiguous; rename or remove one`);
      const clock = columns.find(({ name }) => CLOCK_NAME.test(name));
      return { at, delimiter, width: columns.length, time, errors: withUnit, clock };
    }
  }
  throw (
    unitless ??
    new InputError('has no header such as time_s,error_ns, and no offset lines of ptp4l or phc2sys')
  );
}

const unitFirst = (a: Column, b: Column): number =>
  Number(a.unitNs === undefined) - Number(b.unitNs === undefined);
