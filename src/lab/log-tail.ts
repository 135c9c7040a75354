import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { redactText } from './redact.js';

/** A longer line is read in pieces. */
const CHUNK_BYTES = 64 * 1024;
const QUOTED_CHARACTERS = 200;
const chunk = Buffer.alloc(CHUNK_BYTES);

export const logName = (host: string, index: number): string => `${host}.${index}.log`;

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** A line of a program's output, fit for a report. */
export function quoteLine(line: string): string {
  const safe = redactText(line);
  return safe.length > QUOTED_CHARACTERS ? `${safe.slice(0, QUOTED_CHARACTERS)}…` : safe;
}

/** Follows a file that a program is writing, and that may not exist yet. */
export class LogTail {
  readonly #decoder = new StringDecoder();
  /** What follows the last line end. */
  unfinished = '';

  constructor(
    private readonly path: string,
    private offset = 0,
  ) {}

  /** The whole lines that have been added since the last call. */
  *lines(): Generator<string> {
    if (sizeOf(this.path) <= this.offset) return;
    const file = openSync(this.path, 'r');
    try {
      for (let count; (count = readSync(file, chunk, 0, CHUNK_BYTES, this.offset)) > 0;) {
        this.offset += count;
        const lines = (this.unfinished + this.#decoder.write(chunk.subarray(0, count))).split(/\r?\n/);
        this.unfinished = (lines.at(-1) ?? '').length > CHUNK_BYTES ? '' : (lines.pop() ?? '');
        yield* lines;
      }
    } finally {
      closeSync(file);
    }
  }
}

/** The end of a log, fit for a report. */
export function lastLines(path: string, count: number): string[] {
  const offset = Math.max(sizeOf(path) - CHUNK_BYTES, 0);
  const tail = new LogTail(path, offset);
  // A line that was entered midway could show part of a key.
  const lines = [...tail.lines(), tail.unfinished].slice(offset > 0 ? 1 : 0);
  return lines
    .filter((line) => line.trim() !== '')
    .slice(-count)
    .map(quoteLine);
}
