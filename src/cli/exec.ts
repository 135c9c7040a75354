import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { isatty } from 'node:tty';
import { type Command, Option } from 'commander';
import { buildPreload } from '../abi/compile.js';
import { attachedCommand, register, type Registration } from '../abi/launch.js';
import type { Finding } from '../sim/findings.js';
import { InputError, unknownName } from '../sim/input-error.js';
import { DEFAULT_URL } from './default-address.js';
import { printError } from './terminal.js';

const REQUEST_TIMEOUT_MS = 10_000;
/** What the preload library exits with when it loses the service. */
const EXIT_DETACHED = 69;
/** How long a program has to notice that by itself. */
const GRACE_MS = 1000;
const KEYBOARD_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const FORWARDED_SIGNALS: NodeJS.Signals[] = [
  ...KEYBOARD_SIGNALS,
  'SIGTERM',
  'SIGHUP',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
];
/** Those that end Node as they end any program, and without a core dump. */
const RAISED_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGKILL', 'SIGUSR2', 'SIGALRM'];

interface ExecOptions {
  readonly host: string;
  readonly url: string;
  readonly token?: string;
  readonly unprivileged?: boolean;
}

async function get<Body>({ url, token }: ExecOptions, path: string): Promise<Body> {
  const base = url.includes('://') ? url : `http://${url}`;
  if (!URL.canParse(base)) throw new InputError(`--url ${url} is not a URL; write it like ${DEFAULT_URL}.`);
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  const response = await fetch(new URL(path, base), {
    headers,
    signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
  }).catch(() => {
    throw new InputError(
      `no service answers at ${url}; start one with "phclab serve", or give its address with --url.`,
    );
  });
  if (response.status === 401)
    throw new InputError(`the service at ${url} wants its token; give it with --token or PHCLAB_TOKEN.`);
  const body: unknown = response.ok ? await response.json().catch(() => undefined) : undefined;
  if (!body)
    throw new InputError(`${url} does not answer as phclab does (HTTP ${response.status}); check --url.`);
  return body as Body;
}

/** Whether the terminal sends Ctrl-C to the program itself, which must not get it twice. */
function hasKeyboard(): boolean {
  const [, , group, , , foregroundGroup] = readFileSync('/proc/self/stat', 'latin1')
    .replace(/^.*\) /s, '')
    .split(' ');
  return group === foregroundGroup && [0, 1, 2].some(isatty);
}

/** Passes signals on until the program ends. Returns its exit status, or the signal that ended it. */
async function supervise(
  start: () => ChildProcess,
  { name, lost }: Registration,
): Promise<number | NodeJS.Signals> {
  const forward = (signal: NodeJS.Signals): void => {
    if (!KEYBOARD_SIGNALS.includes(signal) || !hasKeyboard()) child.kill(signal);
  };
  for (const signal of FORWARDED_SIGNALS) process.on(signal, forward);
  const child = start();
  let stopped = false;
  const stop = (reason: string): void => {
    stopped = child.kill('SIGKILL');
    if (stopped) printError(`stopping ${name}: ${reason}`);
  };
  void lost.then((reason) => setTimeout(stop, GRACE_MS, reason).unref());
  try {
    const [status, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    return stopped ? EXIT_DETACHED : (status ?? signal);
  } catch (error) {
    throw new InputError(
      `cannot run ${child.spawnfile} (${(error as NodeJS.ErrnoException).code}); set XDG_CACHE_HOME to a folder that allows programs.`,
    );
  } finally {
    for (const signal of FORWARDED_SIGNALS) process.off(signal, forward);
  }
}

/** Prints what the lab has counted against the program since `before`. */
function printFindings(before: Finding[], after: Finding[], host: string, name: string): void {
  const key = ({ code, host, program, message }: Finding): string =>
    JSON.stringify([code, host, program, message]);
  const earlier = new Map(before.map((finding) => [key(finding), finding.count]));
  for (const finding of after) {
    const count = finding.count - (earlier.get(key(finding)) ?? 0);
    if (finding.host !== host || (finding.program ?? name) !== name || count <= 0) continue;
    printError(
      `${finding.code}${count > 1 ? ` (${count} times)` : ''}: ${finding.message}\n  ${finding.fix}`,
    );
  }
}

async function exec(command: string[], options: ExecOptions): Promise<void> {
  const { host } = options;
  const { socket, hosts } = await get<{ socket: string; hosts: string[] }>(options, '/v1/attach');
  if (!hosts.includes(host)) throw new InputError(unknownName('host', host, hosts));
  const preload = await buildPreload();
  const before = await get<Finding[]>(options, '/v1/findings');
  const registration = await register(socket, {
    host,
    name: basename(command[0] ?? ''),
    privileged: !options.unprivileged,
  });
  const { file, args, env } = attachedCommand(preload, registration, command);
  const end = await supervise(() => spawn(file, args, { env, stdio: 'inherit' }), registration).finally(
    registration.release,
  );
  // A service that has gone has no findings to give, and the program has said so.
  printFindings(
    before,
    await get<Finding[]>(options, '/v1/findings').catch(() => []),
    host,
    registration.name,
  );
  process.exitCode = typeof end === 'number' ? end : 128 + constants.signals[end];
  if (typeof end !== 'number' && RAISED_SIGNALS.includes(end)) process.kill(process.pid, end);
}

export function addExec(program: Command): void {
  program
    .command('exec')
    .description('run an unmodified program on a host of a running service')
    .argument('<program...>', 'the program and its arguments')
    .requiredOption('--host <name>', 'the emulated host to run it on')
    .option('--url <url>', "the service's address", DEFAULT_URL)
    .addOption(new Option('--token <token>', "the service's token").env('PHCLAB_TOKEN'))
    .option('--unprivileged', 'run it without the rights of root on that host')
    .passThroughOptions()
    .action(exec);
}
