import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, vi } from 'vitest';
import { buildPreload } from '../../src/abi/compile.js';
import { confined } from '../support/confine.js';
import { pairScenario } from '../support/lab.js';
import { compileC, scratchFolder, start, testWith } from '../support/programs.js';
import { attachLab, outputOf } from '../support/service.js';
import { command, runVirtual } from '../support/virtual.js';
import { casesIn } from './cases.js';

const test = testWith();
// The other tests use the ordinary build.
beforeAll(() => {
  vi.stubEnv('PHCLAB_CFLAGS', '-fsanitize=undefined -fno-sanitize-recover=all');
  return () => vi.unstubAllEnvs();
});
/** The second build calls the `*64` and `__*_chk` variants. */
const BUILDS = {
  plain: ['-U_FORTIFY_SOURCE'],
  hardened: ['-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2', '-D_FILE_OFFSET_BITS=64'],
};
/** Far from the real time, so that a reading or deadline that reached the real clock would show. */
const START = '2001-01-01T00:00:00Z';
const SCENARIO = pairScenario({ start: START });

describe.each([
  { file: 'descriptors', onLinux: true },
  { file: 'waiting', onLinux: true },
  { file: 'timers', onLinux: true },
  { file: 'sockets', onLinux: true },
  { file: 'host', onLinux: false },
])('$file', ({ file, onLinux }) => {
  const source = `test/abi/programs/${file}.c`;
  const folders = [];
  let programs;
  afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true })));
  const build = (flags) => {
    folders.push(mkdtempSync(join(tmpdir(), 'phclab-test-')));
    return compileC(source, folders.at(-1), ...flags);
  };

  for (const name of casesIn(source)) {
    test(name.replaceAll('_', ' '), async () => {
      programs ??= Object.values(BUILDS).map(build);
      const cwd = scratchFolder();
      if (onLinux)
        expect(await outputOf(start(confined([programs[0], name]), { cwd })), 'on Linux').toBe('ok\n');
      const { run } = await attachLab(SCENARIO);
      expect(await run('a', [programs[0], name], { cwd }), 'in real time').toBe('ok\n');
      const scenario = pairScenario({ start: START, a: { run: [command(programs[1], name)] } });
      expect((await runVirtual(scenario)).log('a'), 'in virtual time').toBe('ok\n');
    });
  }
});

test('the library in these tests is built with the undefined-behaviour sanitizer', async () => {
  expect(readFileSync((await buildPreload()).library).includes('__ubsan_handle')).toBe(true);
});
