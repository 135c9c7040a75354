import { InputError } from '../../sim/input-error.js';

/** A space stands for any run of blanks. */
export const DELIMITERS = [',', ';', '\t', '|', ' '] as const;
export type Delimiter = (typeof DELIMITERS)[number];

export interface Row {
  /** From 1. */
  readonly line: number;
  readonly cells: string[];
}

/** A cell, quoted or not, and the delimiter or end after it. */
const CELLS = new Map(
  DELIMITERS.map((delimiter) => {
    const [blank, stop] = delimiter === ' ' ? ['[ \\t]*', ' \\t'] : [' *', delimiter];
    return [
      delimiter,
      new RegExp(`${blank}(?:"([^"]*(?:""[^"]*)*)" *?|([^${stop}]*))(?:([${stop}])|$)`, 'y'),
    ];
  }),
);

export function splitCells(text: string, delimiter: Delimiter): string[] {
  if (!text.includes('"'))
    return delimiter === ' ' ? text.trim().split(/[ \t]+/) : text.split(delimiter).map((cell) => cell.trim());
  const pattern = CELLS.get(delimiter) as RegExp;
  const cells: string[] = [];
  pattern.lastIndex = 0;
  for (let match; (match = pattern.exec(text));) {
    cells.push((match[1]?.replaceAll('""', '"') ?? match[2] ?? '').trim());
    if (match[3] === undefined) break;
  }
  return cells;
}

/** A comment or a code fence, but not a spreadsheet's #N/A, #REF! or ####. */
const NOT_A_ROW = /^\s*(?:#(?!N\/A|[A-Z/\d]+[!?]|#+[,;\t|])|```)/;

const oddQuotes = (text: string): boolean => text.includes('"') && text.split('"').length % 2 === 0;

/** The rows from index `first` on, without empty ones and comments. A quoted cell may span lines. */
export function* rowsOf(lines: readonly string[], first: number, delimiter: Delimiter): Generator<Row> {
  for (let at = first; at < lines.length; at++) {
    const line = at + 1;
    let text = lines[at] as string;
    if (NOT_A_ROW.test(text)) continue;
    // A quote inside an unquoted cell, as in 19" rack, is only a character.
    let open = oddQuotes(text) && splitCells(text, delimiter).some((cell) => cell.startsWith('"'));
    while (open) {
      const next = lines[++at];
      if (next === undefined) throw new InputError(`line ${line} opens a quote that is never closed`);
      text += `\n${next}`;
      open = !oddQuotes(next);
    }
    const cells = splitCells(text, delimiter);
    if (cells.some((cell) => cell !== '')) yield { line, cells };
  }
}
