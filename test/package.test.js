import { execFile, execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { confined, confinedWith } from './support/confine.js';
import { projectPath, scratchFolder, start, testWith } from './support/programs.js';
import { outputOf } from './support/service.js';

const run = async (cwd, file, ...args) =>
  (await promisify(execFile)(file, args, { cwd, env: { ...process.env, NODE_ENV: '' } })).stdout;
/** Where the tests run as root, the installed package is used as nobody. */
const AS_USER =
  process.getuid() === 0 ? ['setpriv', '--reuid', '65534', '--regid', '65534', '--clear-groups', '--'] : [];

/** What a fresh clone would hold, uncommitted changes included. */
function checkout(folder) {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: projectPath(''),
  });
  for (const file of `${files}`.split('\0').filter((name) => name && existsSync(projectPath(name))))
    cpSync(projectPath(file), join(folder, file));
  return folder;
}

const SOURCES = {
  async 'npm pack'(folder) {
    symlinkSync(projectPath('node_modules'), join(folder, 'node_modules'));
    // The git URL proves the build.
    cpSync(projectPath('dist'), join(folder, 'dist'), { recursive: true });
    return join(folder, (await run(folder, 'npm', 'pack', '--silent')).trim().split('\n').at(-1));
  },
  async 'a git URL'(folder) {
    for (const args of [
      ['init'],
      ['add', '.'],
      ['-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-m', 'test'],
    ])
      await run(folder, 'git', ...args);
    return `git+file://${folder}`;
  },
};

const USER_CODE = `
import { createLab, type Message } from 'phclab';
import { connect } from 'phclab/client';
const host = createLab({ version: 1, hosts: { a: {} } }).host('a');
export const read = (): Message => host.socket('inet', 'dgram').recvmsg();
export const errorNs = async (): Promise<number | undefined> => (await (await connect()).clocks())[0]?.errorNs;
// @ts-expect-error There is no such option.
host.socket('inet', 'dgram').setsockopt('SO_NONSENSE', 1);
`;
const LIST_LOADED = `
import { register } from 'node:module';
register('data:text/javascript,import { writeSync } from "node:fs"; export const load = (url, context, next) => (writeSync(1, url + " "), next(url, context))');
await import('phclab/client');
`;

for (const [name, source] of Object.entries(SOURCES)) {
  testWith('git', 'ptp4l', 'hwstamp_ctl')(
    `installed from ${name}, serve, exec and run work for a user who is not root`,
    async () => {
      const top = scratchFolder();
      const [cwd, home] = ['project', 'home'].map(
        (folder) => (mkdirSync(join(top, folder)), join(top, folder)),
      );
      chmodSync(top, 0o755);
      chmodSync(home, 0o777);
      writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
      await run(cwd, 'npm', 'install', '--prefer-offline', await source(checkout(join(top, 'source'))));

      const options = {
        cwd,
        env: {
          HOME: home,
          TMPDIR: home,
          XDG_CACHE_HOME: home,
          npm_config_cache: home,
          npm_config_userconfig: join(home, 'npmrc'),
        },
      };
      const npx = (...args) => [...AS_USER, 'npx', '--offline', 'phclab', ...args];
      const summary = await outputOf(
        start(
          confined(
            npx(
              'run',
              'node_modules/phclab/scenarios/ptp4l-three.yaml',
              '--duration',
              '100s',
              '--out',
              join(home, 'out'),
            ),
          ),
          options,
        ),
      );
      expect([summary.includes('PASSED'), existsSync(join(home, 'out/report.html'))]).toEqual([true, true]);

      // Without npx in between, the service ends with the test.
      const service = start(confined([...AS_USER, 'node_modules/.bin/phclab', 'serve']), options);
      const [url] = await service.printed(/http:\/\/[\d.]+:\d+/);
      const beside = (command) => outputOf(start(confinedWith(service.child.pid, command), options));
      expect(
        await beside(npx('exec', '--host', 'app', '--', 'hwstamp_ctl', '-i', 'eth0', '-t', '1')),
      ).toContain('tx_type 1');
      const fetchScript = `const [, path] = /src="(.*?)"/.exec(await (await fetch('${url}')).text()); console.log((await fetch(new URL(path, '${url}'))).status)`;
      expect(await beside([process.execPath, '--input-type=module', '-e', fetchScript])).toContain('200');

      const loaded = await run(cwd, process.execPath, '--input-type=module', '-e', LIST_LOADED);
      expect(loaded).toContain('dist/clients/typescript/client.js');
      expect(loaded).not.toMatch(/dist\/src|fastify/);
      expect(existsSync(join(cwd, 'node_modules/phclab/dist/src/index.d.ts'))).toBe(true);
      // Both hold the same declarations, and checking them is slow.
      if (name !== 'npm pack') return;
      writeFileSync(join(cwd, 'user.ts'), USER_CODE);
      const types = ['--types', 'node', '--typeRoots', projectPath('node_modules/@types')];
      expect(
        await run(
          cwd,
          projectPath('node_modules/.bin/tsc'),
          '--noEmit',
          '--strict',
          '--module',
          'nodenext',
          ...types,
          'user.ts',
        ).catch(({ stdout }) => stdout),
      ).toBe('');
    },
    300_000,
  );
}
