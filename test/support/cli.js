import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { confined } from './confine.js';
import { scratchFolder, start } from './programs.js';
import { PHCLAB } from './service.js';

/**
 * A folder for the current test, with these files (text, bytes, or an object as JSON), in which to use the CLI.
 * `start(...args)` gives what `start` in programs.js gives, and `phclab(...args)` waits for its end.
 */
export function workspace(files, { confine = false } = {}) {
  const folder = scratchFolder();
  const path = (name) => join(folder, name);
  for (const [name, content] of Object.entries(files))
    writeFileSync(
      path(name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  const begin = (...args) =>
    start(confine ? confined([...PHCLAB, ...args]) : [...PHCLAB, ...args], { cwd: folder });
  return {
    folder,
    path,
    read: (name) => readFileSync(path(name), 'utf8'),
    start: begin,
    phclab: (...args) => begin(...args).ended,
  };
}
