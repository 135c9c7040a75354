import { InputError } from '../../sim/input-error.js';

export type DecimalMark = '.' | ',';

const PLAIN = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
/** Could be thousands with no fraction, or a fraction of three digits. */
const EITHER = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = {
  '.': /^[-+]?[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+(?:\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$/,
};

/** Without what typing and spreadsheets add: other minus signs, accounting negatives, spaces between thousands. */
function tidy(cell: string): string {
  if (PLAIN.test(cell)) return cell;
  return cell
    .normalize('NFKC')
    .replace(/^'|^="(.*)"$/, '$1')
    .replace(/[−–]/g, '-')
    .replace(/^\((.*)\)$|^([\d.,]+)-$/, '-$1$2')
    .replace(/(?<=\d)[ '’_](?=\d{3}(?!\d))/g, '');
}

/** NaN if the cell is not a number written with that mark. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  let text = tidy(cell);
  const group = mark === '.' ? ',' : '.';
  if (text.includes(group)) {
    if (!GROUPED[mark].test(text)) return NaN;
    text = text.replaceAll(group, '');
  }
  if (mark === ',') text = text.replace(',', '.');
  return PLAIN.test(text) && Math.abs(Number(text)) < 1e30 ? Number(text) : NaN;
}

/**
 * Finds a file's decimal mark from the first number that can be read only one way. If all could be read
 * either way, a point is taken as decimal where `pointIsUsual`, and anything else is refused.
 */
export function decimalMarkOf(
  cells: Iterable<[line: number, cell: string]>,
  pointIsUsual: boolean,
): DecimalMark {
  let doubt: [number, string] | undefined;
  for (const [line, cell] of cells) {
    if (!/[.,]/.test(cell)) continue;
    if (EITHER.test(tidy(cell))) {
      if (cell.includes(',') || !pointIsUsual) doubt ??= [line, cell];
      continue;
    }
    const mark = (['.', ','] as const).find((candidate) => !Number.isNaN(parseNumber(cell, candidate)));
    if (mark) return mark;
  }
  if (!doubt) return '.';
  throw new InputError(
    `line ${doubt[0]}: "${doubt[1]}" is ambiguous, since its mark could be decimal or could group thousands; ` +
      'give --decimal point or --decimal comma',
  );
}
