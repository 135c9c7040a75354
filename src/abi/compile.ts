import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { homedir, tmpdir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import { InputError } from '../sim/input-error.js';

const SOURCES = join(
  dirname(createRequire(import.meta.url).resolve('phclab/package.json')),
  'clients/preload',
);

/** What is compiled, and where each file is. */
export interface Preload {
  readonly library: string;
  /** Starts a program with the library. */
  readonly guard: string;
  /** The ancestor of the processes in a run. */
  readonly keeper: string;
  /** The addon through which a run waits for them. */
  readonly bridge: string;
}

const inFolder = (folder: string): Preload => ({
  library: join(folder, 'libphclab.so'),
  guard: join(folder, 'phclab-guard'),
  keeper: join(folder, 'phclab-keeper'),
  bridge: join(folder, 'bridge.node'),
});
const words = (text: string | undefined): string[] => text?.split(/\s+/).filter(Boolean) ?? [];

/** Whether it is, or can be made, a folder that nobody else can put code in. */
function claim(folder: string): boolean {
  // LD_PRELOAD has no way to quote these characters.
  if (!isAbsolute(folder) || /[\s:]/.test(folder)) return false;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const { uid, mode } = lstatSync(folder);
    return uid === process.geteuid?.() && (mode & 0o222) === 0o200;
  } catch {
    return false;
  }
}

function cacheFolder(): string {
  const usual = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'phclab');
  const folder = [usual, join(tmpdir(), `phclab-cache-${process.geteuid?.()}`)].find(claim);
  if (!folder)
    throw new InputError(
      `cannot keep the preload library in ${usual}; set XDG_CACHE_HOME to a folder of your own.`,
    );
  return realpathSync(folder);
}

async function compile(args: string[]): Promise<void> {
  const [compiler = 'cc', ...flags] = words(process.env.CC);
  try {
    await promisify(execFile)(compiler, [...flags, ...args], { cwd: SOURCES });
  } catch (error) {
    const { code, stderr = '' } = error as { code?: unknown; stderr?: string };
    throw new InputError(
      code === 'ENOENT'
        ? `the preload library needs a C compiler, and ${compiler} was not found; install one (on Debian: apt install gcc libc6-dev).`
        : `${compiler} could not build the preload library; it needs the headers of glibc 2.30 or later (on Debian: apt install libc6-dev).\n${stderr.trim()}`,
    );
  }
}

/** Compiles on first use, and again when the sources or `PHCLAB_CFLAGS` change. */
export async function buildPreload(): Promise<Preload> {
  if (process.platform !== 'linux')
    throw new InputError('programs can be attached only on Linux; use the WebSocket API here.');
  const flags = ['-O2', ...words(process.env.PHCLAB_CFLAGS)];
  const files = readdirSync(SOURCES, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.[ch]$/.test(name))
    .sort();
  const hash = createHash('sha256').update(`${process.arch} ${flags.join(' ')}`);
  for (const name of files) hash.update(readFileSync(join(SOURCES, name)));
  const folder = join(cacheFolder(), hash.digest('hex').slice(0, 16));
  const built = inFolder(folder);
  if (Object.values(built).every(existsSync)) return built;

  const draftFolder = mkdtempSync(`${folder}-`);
  const draft = inFolder(draftFolder);
  try {
    const recipes: Record<keyof Preload, string[]> = {
      library: ['-shared', '-fPIC', ...files.filter((name) => /^[^/]+\.c$/.test(name)), '-ldl', '-pthread'],
      guard: ['guard/guard.c', 'program.c', '-ldl'],
      keeper: ['lockstep/keeper.c'],
      bridge: ['-shared', '-fPIC', 'lockstep/bridge.c'],
    };
    const parts = Object.keys(recipes) as (keyof Preload)[];
    for (const part of parts) await compile([...flags, '-o', draft[part], ...recipes[part]]);
    // Several first uses may race, and each rename puts a whole file in place.
    mkdirSync(folder, { recursive: true });
    for (const part of parts) renameSync(draft[part], built[part]);
  } finally {
    rmSync(draftFolder, { recursive: true, force: true });
  }
  return built;
}
