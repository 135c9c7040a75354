import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** `sun_path` holds 107 bytes, and the folder and socket names take some. */
const LONGEST_TMPDIR = 75;

/** Where a lab keeps its socket, and the files that its programs read. */
export interface PrivateFolder {
  readonly folder: string;
  readonly socketPath: string;
}

export function makePrivateFolder(): PrivateFolder {
  const usual = resolve(tmpdir());
  const folder = mkdtempSync(join(Buffer.byteLength(usual) <= LONGEST_TMPDIR ? usual : '/tmp', 'phclab-'));
  return { folder, socketPath: join(folder, 'attach') };
}
