import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { inField, InputError } from '../sim/input-error.js';
import { decodeText } from '../sim/text.js';
import { durationNs } from '../sim/units.js';
import type { Scenario } from './scenario.js';

export const MAX_TRACE_ENTRIES = 1_000_000;
const MAX_TRACE_BYTES = 32 * 1024 * 1024;
const HEADER = /^delay[ _([]*(ns|us|µs|μs|ms|s)[)\]]?$/i;

function readText(path: string, name: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new InputError(`there is no file ${name}`);
    if (stats.size > MAX_TRACE_BYTES)
      throw new InputError(`${name} is larger than ${MAX_TRACE_BYTES >> 20} MiB`);
    return decodeText(readFileSync(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new InputError(`${name} cannot be read (${code})`);
  }
}

/** One delay a line, each with its unit, or bare under a header such as `delay_ns`. */
function parseTrace(text: string, name: string): string[] {
  const delays: string[] = [];
  let unit = '';
  for (const [at, raw] of text.split('\n').entries()) {
    const line = raw
      .replace(/(?<![\s,;])[\s,;]+$/, '')
      .trim()
      .replace(/^"(.*)"$/, '$1');
    const header = delays.length === 0 ? HEADER.exec(line)?.[1] : undefined;
    unit = header ?? unit;
    if (header || line === '' || line.startsWith('#')) continue;
    const bare = /[\d.]$/.test(line);
    try {
      if (bare && !unit)
        throw new InputError(
          `"${line}" has no unit; add one, or put the header delay_ns above one column of numbers`,
        );
      delays.push(`${durationNs(bare ? line + unit : line)}ns`);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${name}:${at + 1}: ${error.reason}`) : error;
    }
  }
  if (delays.length === 0 || delays.length > MAX_TRACE_ENTRIES)
    throw new InputError(`${name} must have 1 to ${MAX_TRACE_ENTRIES} delays, not ${delays.length}`);
  return delays;
}

/** Puts the delays of each trace file in place of its name, so that building a lab reads no file. */
export function inlineDelayTraces({ links = [] }: Scenario, folder: string): void {
  for (const [at, { variation }] of links.entries()) {
    const name = variation?.trace;
    if (!variation || typeof name !== 'string') continue;
    variation.trace = inField(['links', at, 'variation', 'trace'], () =>
      parseTrace(readText(resolve(folder, name), name), name),
    );
  }
}
