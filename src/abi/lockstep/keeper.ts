import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../sim/input-error.js';
import { NO_BYTES } from '../protocol.js';
import { cString, words } from '../structs/basic.js';
import type { BlockingSocket } from './bridge.js';

const REPORT_SIZE = 8;
const SIGNAL_MASK = 0x7f;

interface Launch {
  readonly logPath: string;
  readonly folder: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
}

/** How a program's first process ended. Programs are numbered from 0, as they start. */
type Exit = { readonly program: number } & ({ status: number } | { signal: string });

function signalName(number: number): string {
  return Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `signal ${number}`;
}

/** The process that starts a run's programs and outlives them all: clients/preload/lockstep/keeper.c. */
export class Keeper {
  #unread = NO_BYTES;
  #started = 0;

  private constructor(
    readonly pid: number,
    readonly socket: BlockingSocket,
    private readonly gone: Promise<void>,
  ) {}

  /** Resolves once `command` has connected to `listener`. */
  static async start([file = '', ...args]: readonly string[], listener: BlockingSocket): Promise<Keeper> {
    // In a session of its own, Ctrl-C reaches phclab alone, which then stops the programs in order.
    const child: ChildProcess = spawn(file, args, { stdio: ['ignore', 'ignore', 'pipe'], detached: true });
    let complaint = '';
    let ended = false;
    child.stderr?.on('data', (text: Buffer) => (complaint += text.toString()));
    child.on('error', ({ message }) => (complaint += message));
    const gone = new Promise<void>((done) => child.on('close', () => done(void (ended = true))));
    while (!ended) {
      const socket = listener.accept();
      if (socket && child.pid !== undefined) return new Keeper(child.pid, socket, gone);
      await sleep(1);
    }
    throw new InputError(`cannot start programs: ${complaint.trim() || `${file} ended at once`}`);
  }

  launch({ logPath, folder, args, env }: Launch): void {
    const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
    const text = cString([logPath, folder, ...args, ...variables].join('\0'), 'utf8');
    this.socket.write(
      Buffer.concat([words(this.#started++, 0, args.length, variables.length, text.length), text]),
    );
  }

  /** Sends SIGTERM to a program's process group. */
  terminate(program: number): void {
    this.socket.write(words(program, constants.signals.SIGTERM, 0, 0, 0));
  }

  /** For when its socket is readable. */
  receive(): void {
    const bytes = this.socket.read();
    if (bytes === 'end') throw new Error('the process that keeps the programs has ended');
    if (bytes !== 'nothing') this.#unread = Buffer.concat([this.#unread, bytes]);
  }

  get hasExits(): boolean {
    return this.#unread.length >= REPORT_SIZE;
  }

  takeExits(): Exit[] {
    const exits: Exit[] = [];
    for (; this.hasExits; this.#unread = this.#unread.subarray(REPORT_SIZE)) {
      const [program, waitStatus] = [this.#unread.readUInt32LE(0), this.#unread.readUInt32LE(4)];
      const signal = waitStatus & SIGNAL_MASK;
      exits.push(signal ? { program, signal: signalName(signal) } : { program, status: waitStatus >> 8 });
    }
    return exits.sort((a, b) => a.program - b.program);
  }

  /** Resolves when no process is left. */
  killAll(): Promise<void> {
    this.socket.close();
    return this.gone;
  }
}
