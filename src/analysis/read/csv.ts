import { InputError } from '../../sim/input-error.js';
import { type Column, findHeader, type Header, unitNsOf } from './csv-header.js';
import { type Row, rowsOf } from './csv-rows.js';
import { type DecimalMark, decimalMarkOf, parseNumber } from './numbers.js';
import { linesText, type RecordedFile, type Recording } from './recording.js';

const MISSING = /^(?:|-|–|—|nan|n\/?a|#n\/a|null|none)$/i;
const UNIT = /(?<=\d)\s?[a-zµμ]{1,12}$/i;
const UNIT_CELL = /^\D+$/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)([.,]\d+)? ?(Z|[-+]\d\d:?\d\d)?$/;

/** Reads a table of times and errors: one clock, a column for each, or a column that names the clock. */
export function readCsv(text: string, decimal?: DecimalMark): RecordedFile {
  const lines = text.split('\n');
  const header = findHeader(lines);
  const { time, errors, clock, delimiter } = header;
  const rows = (): Generator<Row> => rowsOf(lines, header.at + 1, delimiter);
  const mark = decimal ?? decimalMarkOf(numberCells(rows(), header), delimiter !== ';');
  const recordings = new Map<string, Recording & { lines: number[] }>();
  const empty: number[] = [];
  /** Rows with no time. They are a footer, unless more data follows. */
  const strays: Row[] = [];

  for (const row of rows()) {
    const { line, cells } = row;
    const timeCell = cells[time.at] ?? '';
    if (timeCell === time.heading || isUnitsRow(cells, header)) continue;
    const timeS = secondsOf(timeCell, time, mark, line);
    if (Number.isNaN(timeS)) {
      strays.push(row);
      continue;
    }
    if (strays[0]) throw notANumber(strays[0], time);
    if (cells.slice(header.width).some((cell) => cell !== ''))
      throw new InputError(`line ${line} has ${cells.length} cells and the header has ${header.width}`);
    for (const column of errors) {
      const cell = cells[column.at] ?? '';
      const errorNs = quantityOf(cell, column.unitNs ?? 1, 1, mark);
      if (Number.isNaN(errorNs)) {
        if (!MISSING.test(cell)) throw notANumber(row, column);
        if (empty.at(-1) !== line) empty.push(line);
        continue;
      }
      const name = seriesName(clock && cells[clock.at], column, errors.length);
      if (name.includes('\ufffd'))
        throw new InputError(`line ${line}: the clock's name is not UTF-8 or UTF-16; save the file as UTF-8`);
      let recording = recordings.get(name);
      if (!recording) recordings.set(name, (recording = { name, timesS: [], errorsNs: [], lines: [] }));
      recording.timesS.push(timeS);
      recording.errorsNs.push(errorNs);
      recording.lines.push(line);
    }
  }
  if (recordings.size === 0)
    throw strays[0] ? notANumber(strays[0], time) : new InputError('has a header and no samples');

  const notes = lookalikes([...recordings.keys()]);
  if (empty.length > 0) notes.push(`No value, so taken as missing: ${linesText(empty)}.`);
  if (strays.length > 0)
    notes.push(`Left out at the end, with no time: ${linesText(strays.map(({ line }) => line))}.`);
  return { recordings: [...recordings.values()].map((one) => inOrder(one, one.lines, notes)), notes };
}

function* numberCells(rows: Iterable<Row>, { time, errors }: Header): Generator<[number, string]> {
  const columns = [time, ...errors];
  for (const { line, cells } of rows)
    for (const { at } of columns) yield [line, (cells[at] ?? '').replace(UNIT, '')];
}

/** A second heading row that repeats the units. One that contradicts them is refused like any other text. */
const isUnitsRow = (cells: string[], { time, errors }: Header): boolean =>
  UNIT_CELL.test(cells[time.at] ?? '') &&
  [time, ...errors].every(({ at, unitNs }) => unitNsOf(cells[at] ?? '') === unitNs);

/** In units of `resultNs`. A unit in the cell wins over the column's. NaN if it is not a number. */
function quantityOf(cell: string, columnNs: number, resultNs: number, mark: DecimalMark): number {
  const [suffix = ''] = UNIT.exec(cell) ?? [];
  const unitNs = suffix === '' ? columnNs : (unitNsOf(suffix.trim()) ?? NaN);
  const value = parseNumber(cell.slice(0, cell.length - suffix.length), mark);
  return unitNs >= resultNs ? value * (unitNs / resultNs) : value / (resultNs / unitNs);
}

/** Names that differ only in case or punctuation may be one clock, mistyped. */
function lookalikes(names: string[]): string[] {
  const seen = new Map<string, string>();
  return names.flatMap((name) => {
    const key = name.toLowerCase().replace(/[^\p{L}\d]/gu, '');
    const other = seen.get(key);
    seen.set(key, name);
    return other === undefined ? [] : `"${other}" and "${name}" look alike, and were taken as two clocks.`;
  });
}

function seriesName(clock: string | undefined, { heading }: Column, columns: number): string {
  if (!clock) return columns > 1 ? heading : 'error';
  return (columns > 1 ? `${clock} ${heading}` : clock).normalize('NFKC');
}

function notANumber({ line, cells }: Row, { at, heading }: Column): InputError {
  return new InputError(
    `line ${line}: ${heading} is "${(cells[at] ?? '').slice(0, 60)}", which is not a number`,
  );
}

/** A number in the column's unit, or an ISO date and time, which is UTC unless it says otherwise. */
function secondsOf(cell: string, { unitNs, heading }: Column, mark: DecimalMark, line: number): number {
  const value = quantityOf(cell, unitNs ?? 1e9, 1e9, mark);
  if (Number.isNaN(value)) {
    const [, day, time, fraction = '', zone = 'Z'] = ISO_TIME.exec(cell) ?? [];
    return Date.parse(`${day}T${time}${zone}`) / 1000 + Number(fraction.replace(',', '.'));
  }
  if (unitNs === undefined)
    throw new InputError(`line ${line}: "${heading}" holds numbers and has no unit; name it like time_s`);
  return value;
}

/** Sorted by time, without repeated rows. Two values for one time are refused. */
function inOrder(recording: Recording, lines: number[], notes: string[]): Recording {
  const { name, timesS, errorsNs } = recording;
  const timeAt = (at: number): number => timesS[at] as number;
  if (timesS.every((timeS, at) => at === 0 || timeS > timeAt(at - 1))) return { name, timesS, errorsNs };
  const back = timesS.findIndex((timeS, at) => at > 0 && timeS < timeAt(at - 1));
  if (back > 0) notes.push(`Time goes back at line ${lines[back]}, so the rows of ${name} were sorted.`);
  const repeats: number[] = [];
  const order = [...timesS.keys()]
    .sort((a, b) => timeAt(a) - timeAt(b))
    .filter((at, place, all) => {
      const previous = all[place - 1];
      if (previous === undefined || timeAt(previous) !== timeAt(at)) return true;
      if (errorsNs[previous] !== errorsNs[at]) {
        throw new InputError(
          `lines ${lines[previous]} and ${lines[at]} give two errors for the time ${timeAt(at)} s; ` +
            'split the file, or add a clock column if they are of two clocks',
        );
      }
      repeats.push(lines[at] as number);
      return false;
    });
  if (repeats.length > 0) notes.push(`Left out as repeats: ${linesText(repeats)}.`);
  return { name, timesS: order.map(timeAt), errorsNs: order.map((at) => errorsNs[at] as number) };
}
