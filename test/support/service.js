import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { AttachServer } from '../../src/abi/attach-server.js';
import { buildPreload } from '../../src/abi/compile.js';
import { attachedCommand, register } from '../../src/abi/launch.js';
import { createLab } from '../../src/index.js';
import { Pacer } from '../../src/sim/pacer.js';
import { confined, confinedWith } from './confine.js';
import { PATH, projectPath, scratchFolder, start } from './programs.js';

/** The built CLI. */
export const PHCLAB = [process.execPath, projectPath('dist/src/cli/main.js')];

/** The standard output of a process from `start` that has to succeed. */
export async function outputOf(running) {
  const { status, signal, stdout, stderr } = await (await running).ended;
  expect({ status, signal }, stdout + stderr).toEqual({ status: 0, signal: null });
  return stdout;
}

/**
 * A lab in the test's own process, for the current test, with confined programs attached to it. `speed` is the
 * pacer's. `start(host, command)` resolves to what `start` in programs.js gives, and `run` to the output.
 */
export async function attachLab(scenario, { speed = 1 } = {}) {
  const preload = await buildPreload();
  const lab = createLab(scenario);
  const pacer = new Pacer(lab.sim.timeline);
  const server = await AttachServer.start(() => ({ lab, pacer }));
  onTestFinished(async () => {
    await server.close();
    pacer.stop();
  });
  pacer.setSpeed(speed);
  async function startOn(host, command, { privileged = true, ...options } = {}) {
    const registration = await register(server.socketPath, { host, name: basename(command[0]), privileged });
    const { file, args, env } = attachedCommand(preload, registration, command);
    const running = start(confined([file, ...args]), { ...options, env: { ...env, PATH, ...options.env } });
    running.child.on('exit', registration.release);
    return running;
  }
  return { lab, pacer, server, start: startOn, run: (...args) => outputOf(startOn(...args)) };
}

/**
 * A confined `phclab serve`, for the current test, on a scenario (an object, a path, or none for the demo).
 * `exec(host, command, {flags})` starts `phclab exec` beside it, and `get(path)` fetches JSON from it.
 */
export async function startService(scenario, flags = []) {
  let path = scenario;
  if (typeof scenario === 'object')
    writeFileSync((path = join(scratchFolder(), 'lab.json')), JSON.stringify(scenario));
  // A killed service cannot remove its own temporary folder.
  const env = { TMPDIR: scratchFolder() };
  const service = start(
    confined([...PHCLAB, 'serve', ...(path ? [path] : []), '--listen', '127.0.0.1:0', ...flags]),
    { env },
  );
  const [url] = await service.printed(/http:\/\/[\d.]+:\d+/);
  const beside = (command, options) => start(confinedWith(service.child.pid, command), options);
  const script = 'fetch(process.argv[1]).then((response) => response.text()).then(console.log)';
  return {
    url,
    service,
    beside,
    exec: (host, command, { flags = [], ...options } = {}) =>
      beside([...PHCLAB, 'exec', '--url', url, '--host', host, ...flags, '--', ...command], options),
    get: async (route) => JSON.parse(await outputOf(beside([process.execPath, '-e', script, url + route]))),
  };
}
