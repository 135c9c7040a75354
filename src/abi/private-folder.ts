import { chmodSync, mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** `sun_path` holds 107 bytes, and the folder and socket names take some. */
const LONGEST_TMPDIR = 75;
/** Of the programs' socket. Only a process that has inherited a descriptor of its folder can get that far. */
export const DOOR_MODE = 0o666;

/** A lab's folder, which only its user can enter. */
export interface PrivateFolder {
  readonly folder: string;
  /** Where launchers connect. */
  readonly socketPath: string;
  /** Where programs do, whichever user they have become. The files that they read are beside it. */
  readonly doorPath: string;
}

export const doorBeside = (socketPath: string): string => join(dirname(socketPath), 'open', 'door');

export function makePrivateFolder(): PrivateFolder {
  const usual = realpathSync(tmpdir());
  const folder = mkdtempSync(join(Buffer.byteLength(usual) <= LONGEST_TMPDIR ? usual : '/tmp', 'phclab-'));
  const socketPath = join(folder, 'attach');
  const doorPath = doorBeside(socketPath);
  mkdirSync(dirname(doorPath));
  chmodSync(dirname(doorPath), 0o755);
  return { folder, socketPath, doorPath };
}
