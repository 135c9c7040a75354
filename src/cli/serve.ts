import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { InputError } from '../sim/input-error.js';
import { DEFAULT_HOST, DEFAULT_PORT, DEFAULT_URL } from './default-address.js';
import { invocation } from './invocation.js';

const DEMO = '../../../scenarios/demo.yaml';

/** A packet's path is many small functions. A service lasts long enough to repay compiling them together; a run does not. */
const DEEP_INLINING = '--max-inlined-bytecode-size-cumulative=4000';

interface ServeOptions {
  readonly listen: string;
  readonly token?: string;
  readonly paused?: boolean;
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('serve a lab in real time, with its API and dashboard')
    .argument('[scenario]', 'a YAML or JSON scenario (default: the demo)')
    .option(
      '--listen <host:port>',
      'where to listen; port 0 takes any free one',
      `${DEFAULT_HOST}:${DEFAULT_PORT}`,
    )
    .addOption(
      new Option('--token <token>', 'require this token; needed beyond loopback').env('PHCLAB_TOKEN'),
    )
    .option('--paused', 'start with emulated time stopped')
    .action(serve);
}

async function serve(path: string | undefined, { listen, token, paused }: ServeOptions): Promise<void> {
  const address = parseListen(listen);
  if (token !== undefined && !/^[!-~]+$/.test(token))
    throw new InputError('must be one or more ASCII characters with no spaces', ['--token']);
  // Loaded here so that other commands start without them.
  const { readScenario } = await import('../lab/scenario-file.js');
  const { servingWarnings } = await import('../server/control/lab.js');
  const { startServer } = await import('../server/server.js');

  setFlagsFromString(DEEP_INLINING);
  const scenario = readScenario(path ?? fileURLToPath(new URL(DEMO, import.meta.url)));
  const server = await startServer({ scenario, ...address, token, paused });
  const stopped = stopSignal();
  const state = paused ? ', paused' : '';
  const lines = [`phclab is serving ${path ?? 'the demo'} at ${server.url}${state}`];
  if (token !== undefined)
    lines.push('Add /?token=TOKEN to open the dashboard, and set PHCLAB_TOKEN for exec.');
  lines.push(...servingWarnings(scenario));

  const idle = Object.entries(scenario.hosts).find(
    ([, { nics = {}, ptp }]) => !ptp && Object.keys(nics).length > 0,
  );
  if (idle) {
    const [host, { nics = {} }] = idle;
    const url = server.url === DEFAULT_URL ? '' : ` --url ${server.url}`;
    const role = Object.values(scenario.hosts).some(({ ptp }) => ptp) ? ' -s' : '';
    const exec = `${invocation()} exec --host ${host}${url} -- ptp4l -i ${Object.keys(nics)[0]}${role} -m`;
    lines.push('', 'Next, in another terminal, run a program on an emulated host:', `  ${exec}`);
  }
  console.log(lines.join('\n'));
  await stopped;
  await server.close();
}

/** Reads `HOST:PORT`, `[IPV6]:PORT`, or either half alone. */
function parseListen(text: string): { host: string; port: number } {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?$/i.exec(text.trim().replace(/^\d+$/, ':$&'));
  const port = Number(match?.[3] ?? DEFAULT_PORT);
  if (!match || port > 65_535)
    throw new InputError(`"${text}" is not a host and a port from 0 to 65535, such as 127.0.0.1:1588`, [
      '--listen',
    ]);
  return { host: match[1] ?? (match[2] || DEFAULT_HOST), port };
}

/** A second signal finds no listener, and so ends the process at once. */
function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
