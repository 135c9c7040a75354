import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** When a file, or a folder or anything in it, last changed; 0 if it is not there. */
export function modifiedMs(path) {
  const status = statSync(path, { throwIfNoEntry: false });
  const inside = status?.isDirectory() ? readdirSync(path).map((name) => modifiedMs(join(path, name))) : [];
  return Math.max(status?.mtimeMs ?? 0, ...inside);
}
