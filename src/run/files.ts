import {
  accessSync,
  closeSync,
  constants,
  mkdirSync,
  openSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../sim/input-error.js';

const BUFFER_BYTES = 256 * 1024;
const CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EEXIST: 'it is a file, not a folder',
  ENOTDIR: 'part of the path is a file',
  ENOSPC: 'the disk is full',
  EROFS: 'the file system is read-only',
};

function writing<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new InputError(`cannot write to ${path}: ${CAUSES[code] ?? code}`);
  }
}

export function checkOutFlag(out: string | undefined): void {
  if (out === '') throw new InputError('needs the name of a folder', ['--out']);
}

/** Makes the folder, and removes these files from it, so that none can pass for this run's. */
export function prepareFolder(folder: string, names: readonly string[]): void {
  const paths = names.map((name) => join(folder, name));
  writing(folder, () => {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    const blocked = paths.find((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
    if (blocked) throw new InputError(`cannot write to ${blocked}: it is a folder`);
    for (const path of paths) rmSync(path, { force: true });
  });
}

export function writeText(path: string, text: string): void {
  writing(path, () => writeFileSync(path, text));
}

export const jsonText = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;

/** A file that is written a little at a time, from timeline events. */
export class StreamedFile {
  readonly #file: number;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  #used = 0;

  constructor(private readonly path: string) {
    this.#file = writing(path, () => openSync(path, 'w'));
  }

  /** Text must be ASCII. */
  write(data: string | Buffer): void {
    if (this.#used + data.length > BUFFER_BYTES) this.#flush();
    if (data.length > BUFFER_BYTES) return this.#put(data);
    this.#used +=
      typeof data === 'string'
        ? this.#buffer.write(data, this.#used, 'latin1')
        : data.copy(this.#buffer, this.#used);
  }

  close(): void {
    try {
      this.#flush();
    } finally {
      closeSync(this.#file);
    }
  }

  #flush(): void {
    const bytes = this.#buffer.subarray(0, this.#used);
    this.#used = 0;
    this.#put(bytes);
  }

  #put(data: string | Buffer): void {
    writing(this.path, () => writeFileSync(this.#file, data));
  }
}
