import { InvalidArgumentError } from 'commander';

const BAR_CELLS = 24;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Text from a program or a file must not be able to steer the terminal. */
const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '\ufffd');

export function print(lines: readonly string[]): void {
  console.log(printable(lines.join('\n')));
}

export function printError(message: string): void {
  console.error(`phclab: ${printable(message)}`);
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Lines up rows: the first `textColumns` to the left, the others to the right. */
export function table(rows: readonly (readonly string[])[], textColumns = 1): string[] {
  const widths = (rows[0] ?? []).map((_, at) =>
    rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, at) => (at < textColumns ? cell.padEnd(widths[at] ?? 0) : cell.padStart(widths[at] ?? 0)))
      .join('  ')
      .trimEnd(),
  );
}

/** Redraws one line of standard error, if that is a terminal. With no `fraction` there is no bar. */
export function showProgress(text: string, fraction?: number): void {
  if (!process.stderr.isTTY) return;
  const filled = Math.round(Math.min(fraction ?? 0, 1) * BAR_CELLS);
  const bar = fraction === undefined ? '' : `${'█'.repeat(filled).padEnd(BAR_CELLS, '░')} `;
  process.stderr.write(`\r${(bar + text).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
}

/**
 * Runs long work that Ctrl-C asks to stop, and clears its progress line afterwards. A second signal is
 * no more urgent than the first, since npx passes on the one that the terminal has already sent.
 */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort());
  try {
    return await work(controller.signal);
  } finally {
    showProgress('');
  }
}

/** For a flag that takes a whole number. */
export const wholeNumber =
  (least: number) =>
  (text: string): number => {
    if (/^\s*\d+\s*$/.test(text) && Number.isSafeInteger(Number(text)) && Number(text) >= least)
      return Number(text);
    throw new InvalidArgumentError(`It must be a whole number, ${least} or more.`);
  };

/** For a flag that may be given many times. */
export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];
