import { execFile } from 'node:child_process';
import { delimiter } from 'node:path';
import { promisify } from 'node:util';
import type { Lab } from '../../lab/lab.js';
import { type ProgramEntry, programsOf } from '../../lab/programs.js';
import { redactText } from '../../lab/redact.js';
import { inScenario } from '../../lab/scenario-file.js';
import { InputError } from '../../sim/input-error.js';
import { buildPreload } from '../compile.js';
import { checkProcSupport } from './tasks.js';

/** Debian keeps its daemons off an ordinary user's PATH. */
const DAEMON_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];

export function environmentOf({ env }: ProgramEntry): NodeJS.ProcessEnv {
  const folders = new Set([...(process.env.PATH ?? '/usr/bin:/bin').split(delimiter), ...DAEMON_FOLDERS]);
  // Python would keep its output from the log, and lose it when it is stopped.
  return { ...process.env, PATH: [...folders].join(delimiter), PYTHONUNBUFFERED: '1', ...env };
}

/** Throws an `InputError` for the first program that is missing, or that the library cannot attach. */
export async function checkPrograms(lab: Lab, folder: string): Promise<void> {
  const entries = programsOf(lab.scenario);
  if (entries.length === 0) return;
  const { guard } = await buildPreload();
  checkProcSupport();
  const checked = new Set<string>();
  for (const entry of entries) {
    const [{ PATH }, [name = '']] = [environmentOf(entry), entry.words];
    if (checked.has(`${name}\0${PATH}`)) continue;
    checked.add(`${name}\0${PATH}`);
    try {
      await promisify(execFile)(guard, ['--check', name], { cwd: folder, env: { PATH } });
    } catch (error) {
      const { stderr, code } = error as { stderr?: string; code?: string };
      const reason =
        stderr?.trim().replace(/^phclab: /, '') || `cannot start a program in ${folder} (${code})`;
      inScenario(lab.scenario, () => {
        throw new InputError(redactText(reason), entry.path);
      });
    }
  }
}
