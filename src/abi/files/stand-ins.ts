import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import type { FileNode } from './node.js';

/** Real files that stand in for emulated ones, so that all the ways to read, list and stat a file just work. */
export class StandIns {
  #used = false;

  /** `folder` is private, and `socket` is a real socket file. */
  constructor(
    private readonly folder: string,
    readonly socket: string,
  ) {}

  /** Writes the file, or the folder with all that is in it, as it is now. Returns its real path. */
  place(path: string, node: FileNode): string {
    if (node.kind === 'device') return '/dev/null';
    const real = this.pathFor(path);
    this.#write(real, node);
    return real;
  }

  /** Where a file of this name belongs. Its folder exists. */
  pathFor(path: string): string {
    const real = join(this.folder, posix.resolve('/', path));
    this.#used = true;
    mkdirSync(dirname(real), { recursive: true });
    return real;
  }

  remove(): void {
    if (this.#used) rmSync(this.folder, { recursive: true, force: true });
  }

  #write(real: string, node: FileNode): void {
    if (node.kind === 'attribute') {
      // Whoever has the old one open keeps a whole file.
      const draft = join(this.folder, 'draft');
      writeFileSync(draft, node.read(), { mode: node.write ? 0o644 : 0o444 });
      renameSync(draft, real);
    } else if (node.kind === 'folder') {
      mkdirSync(real, { recursive: true });
      for (const name of readdirSync(real))
        if (!node.entries.has(name)) rmSync(join(real, name), { recursive: true });
      for (const [name, entry] of node.entries) this.#write(join(real, name), entry);
    }
  }
}
