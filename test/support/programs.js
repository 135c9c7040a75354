import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, test } from 'vitest';

export const PYTHON = '/usr/bin/python3';
/** Debian keeps its daemons off an ordinary user's PATH. */
export const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);
const CONFINEMENT = ['cc', 'unshare', 'nsenter', 'setpriv', 'ip'];

export const projectPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const isInstalled = (name) =>
  isAbsolute(name)
    ? existsSync(name)
    : PATH.split(delimiter).some((folder) => existsSync(join(folder, name)));

/**
 * Vitest's `test`, for tests that attach programs and need these ones. If one is missing, each test is
 * skipped under a title that names it; when `CI` is set, it fails instead.
 */
export function testWith(...programs) {
  const missing = [...CONFINEMENT, ...programs].filter((name) => !isInstalled(name)).join(', ');
  if (!missing) return test;
  return (title) =>
    test.skipIf(!process.env.CI)(`${title} (needs ${missing})`, () => {
      throw new Error(`not installed: ${missing}`);
    });
}

/** A folder that lasts for the current test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'phclab-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Compiles a C file of the project into `folder`. */
export function compileC(source, folder, ...flags) {
  const program = join(folder, basename(source, '.c'));
  execFileSync('cc', ['-Wall', '-Werror', '-O2', '-pthread', ...flags, '-o', program, projectPath(source)]);
  return program;
}

/**
 * Starts a process, which is killed when the current test ends. `stdout` and `stderr` grow as it prints.
 * `ended` gives `{status, signal, stdout, stderr}`; `printed(pattern)` waits for a match in either stream.
 */
export function start([file, ...args], { env, ...options } = {}) {
  const child = spawn(file, args, { ...options, env: { ...process.env, ...env, PATH: env?.PATH ?? PATH } });
  const running = { child, stdout: '', stderr: '' };
  const watchers = new Set();
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
      for (const watcher of watchers) watcher();
    });
  }
  running.ended = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) =>
      resolve({ status, signal, stdout: running.stdout, stderr: running.stderr }),
    );
  });
  running.printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(running.stdout) ?? pattern.exec(running.stderr);
        if (!match) return;
        watchers.delete(look);
        resolve(match);
      };
      watchers.add(look);
      look();
      const never = () =>
        reject(new Error(`it ended without printing ${pattern}:\n${running.stdout}${running.stderr}`));
      running.ended.then(never, reject);
    });
  onTestFinished(() => void child.kill('SIGKILL'));
  return running;
}
