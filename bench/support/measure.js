import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { confined } from '../../test/support/confine.js';

const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);
const TICKS_PER_S = 100;

/** Of the children that have ended, with theirs. */
function childCpuS() {
  const fields = readFileSync('/proc/self/stat', 'latin1')
    .replace(/^.*\) /s, '')
    .split(' ');
  return (Number(fields[13]) + Number(fields[14])) / TICKS_PER_S;
}

/** Runs `work` in a new folder, and gives its wall and CPU time. */
export async function measure(work) {
  const folder = mkdtempSync(join(tmpdir(), 'phclab-bench-'));
  try {
    const [startMs, startCpuS] = [performance.now(), childCpuS()];
    await work(folder);
    return { wallS: (performance.now() - startMs) / 1000, cpuS: childCpuS() - startCpuS };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Starts a confined command in `folder`, with its output in the file `name`. */
export function launch(command, folder, name) {
  const log = openSync(join(folder, name), 'w');
  const [file, ...args] = confined(command);
  const child = spawn(file, args, {
    cwd: folder,
    stdio: ['ignore', log, log],
    env: { ...process.env, PATH },
  });
  closeSync(log);
  const ended = once(child, 'exit');
  const output = () => readFileSync(join(folder, name), 'utf8');
  async function succeeded() {
    const [status] = await ended;
    if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${output().slice(-2000)}`);
  }
  return { child, ended, output, succeeded };
}

export const verdict = (met) => (met ? 'met' : 'MISSED');
