import { createReadStream } from 'node:fs';
import { InputError } from '../sim/input-error.js';

/** Half of what one string can hold. */
export const MAX_FILE_BYTES = 256 * 1024 * 1024;
const CAUSES: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'is a folder, not a file' };

/** Reads a file that the user named; `-` is standard input. */
export async function readInput(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of (path === '-'
      ? process.stdin
      : createReadStream(path)) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_FILE_BYTES) break;
      chunks.push(chunk);
    }
  } catch (error) {
    const { code = 'unknown cause' } = error as NodeJS.ErrnoException;
    throw new InputError(CAUSES[code] ?? `cannot be read (${code})`, [], path);
  }
  if (size > MAX_FILE_BYTES)
    throw new InputError(`is larger than ${MAX_FILE_BYTES >> 20} MiB; split it`, [], path);
  return Buffer.concat(chunks);
}
