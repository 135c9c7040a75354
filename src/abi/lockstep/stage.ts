import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { Lab } from '../../lab/lab.js';
import { type ProgramEntry, programsOf } from '../../lab/programs.js';
import { redactText } from '../../lab/redact.js';
import type { Scheduled } from '../../sim/timeline.js';
import { buildPreload, type Preload } from '../compile.js';
import { attachedCommand } from '../launch.js';
import { DOOR_MODE, makePrivateFolder, type PrivateFolder } from '../private-folder.js';
import type { Program } from '../process.js';
import { Programs } from '../programs.js';
import { Affinity } from './affinity.js';
import { Board } from './board.js';
import { BlockingSocket, type Bridge, loadBridge } from './bridge.js';
import { environmentOf } from './check.js';
import { Keeper } from './keeper.js';
import type { ProgramOutcome, RunOptions } from './outcome.js';
import { Scheduler } from './scheduler.js';

/** How long, in real time, a program has to end by itself after SIGTERM. */
const GRACE_MS = 5000;
/** Or how many calls: one that spins on a clock that stands still would never end. */
const PARTING_CALLS = 2000;

interface Actor {
  readonly entry: ProgramEntry;
  readonly outcome: ProgramOutcome;
  /** While its first process lives. */
  program?: Program;
}

const describe = ({ outcome: { host, index, command } }: Actor): string =>
  `program ${index} of host ${host} (${command})`;

/** The programs of a run: starts each when it is due, and notes how it ends. */
export class Stage {
  readonly scheduler: Scheduler;
  readonly affinity: Affinity;
  readonly #programs: Programs;
  readonly #actors: Actor[];
  readonly #cues: Scheduled[];
  readonly #due: Actor[] = [];
  /** In the keeper's order. */
  readonly #started: Actor[] = [];
  readonly #byProgram = new WeakMap<Program, Actor>();
  #unfinished: number;

  private constructor(
    private readonly lab: Lab,
    private readonly options: RunOptions,
    private readonly preload: Preload,
    private readonly paths: PrivateFolder,
    private readonly listener: BlockingSocket,
    private readonly keeper: Keeper,
    bridge: Bridge,
  ) {
    const { timeline } = lab.sim;
    this.#programs = new Programs(() => lab, { beforeCall: () => undefined, lockstep: true }, paths.doorPath);
    this.scheduler = new Scheduler(
      timeline,
      this.#programs,
      bridge,
      listener,
      keeper,
      new Board(bridge, paths.doorPath),
    );
    this.affinity = new Affinity(bridge, this.scheduler.tasks);
    this.#actors = programsOf(lab.scenario).map((entry) => {
      const { host, index, command } = entry;
      const logPath = logPathOf(options, entry);
      return {
        entry,
        outcome: { host, index, command: redactText(command), logPath, outcome: 'not-started' },
      };
    });
    this.#unfinished = this.#actors.length;
    this.#cues = this.#actors.map((actor) => timeline.at(actor.entry.atNs, () => this.#due.push(actor)));
  }

  static async open(lab: Lab, options: RunOptions): Promise<Stage> {
    const preload = await buildPreload();
    const bridge = loadBridge(preload.bridge);
    mkdirSync(options.logFolder, { recursive: true });
    for (const entry of programsOf(lab.scenario)) writeFileSync(logPathOf(options, entry), '');
    const paths = makePrivateFolder();
    let listener;
    try {
      listener = BlockingSocket.listen(bridge, paths.doorPath);
      chmodSync(paths.doorPath, DOOR_MODE);
      const keeper = await Keeper.start(
        [...(options.wrapper ?? []), preload.keeper, paths.doorPath, paths.folder],
        listener,
      );
      return new Stage(lab, options, preload, paths, listener, keeper, bridge);
    } catch (error) {
      listener?.close();
      rmSync(paths.folder, { recursive: true, force: true });
      throw error;
    }
  }

  get outcomes(): ProgramOutcome[] {
    return this.#actors.map(({ outcome }) => outcome);
  }

  get allExited(): boolean {
    return this.#unfinished === 0;
  }

  /** Whether nothing but the timeline can make anything happen. */
  get idle(): boolean {
    return this.scheduler.idle && this.#due.length === 0 && !this.#silent && !this.keeper.hasExits;
  }

  /** Whether time alone will start or wake a program. */
  get awaitsTime(): boolean {
    return this.#started.length < this.#actors.length || this.scheduler.awaitsTime;
  }

  /** Does one short piece of work, unless it is idle. */
  step(): void {
    const { scheduler } = this;
    if (!scheduler.atRest) return scheduler.step();
    if (this.keeper.hasExits) this.#noteExits();
    const next = !this.#silent && (scheduler.idle || scheduler.preempted) && this.#due.shift();
    if (next) this.#start(next);
    else if (this.#silent && scheduler.idle) scheduler.listen();
    else scheduler.step();
  }

  /** Says which program has kept time from moving for `limitS` real seconds. */
  blame(limitS: number): string {
    const limit = `${limitS} s of real time`;
    if (this.#silent)
      return `${describe(this.#silent)} did not attach within ${limit}; it has to load the preload library.`;
    if (this.idle) {
      const blocked = this.#started.filter(({ program }) => program).map(describe);
      return `nothing has woken ${blocked.join(' or ')} for ${limit}, and the run has no duration; give it one.`;
    }
    const actor = this.scheduler.program && this.#byProgram.get(this.scheduler.program);
    const active = this.scheduler.tasks.active();
    const running = active.length > 0 ? ` (running: ${active.join(', ')})` : '';
    return `${actor ? describe(actor) : 'a program'} did not yield within ${limit}${running}; virtual time moves only when every thread blocks or makes an emulated call.`;
  }

  /** Asks the programs to end, one after another. Time stands still, so one that sleeps is not waited for. */
  terminate(): void {
    this.#due.length = 0;
    this.scheduler.untilNs = this.lab.nowNs;
    if (this.scheduler.atRest) this.#noteExits();
    const endMs = performance.now() + GRACE_MS;
    for (const [number, { program }] of this.#started.entries()) {
      if (!program) continue;
      while (!this.scheduler.atRest && performance.now() < endMs) this.scheduler.step();
      this.keeper.terminate(number);
      this.scheduler.stir();
      const { served } = this.scheduler;
      while (
        !this.scheduler.idle &&
        this.scheduler.served < served + PARTING_CALLS &&
        performance.now() < endMs
      )
        this.scheduler.step();
    }
  }

  /** Kills what is left. */
  async close(): Promise<void> {
    for (const cue of this.#cues) cue.cancel();
    await this.keeper.killAll();
    this.scheduler.close();
    for (const actor of this.#started) if (actor.program) this.#end(actor, { outcome: 'stopped' });
    this.listener.close();
    rmSync(this.paths.folder, { recursive: true, force: true });
  }

  /** The one that has been started, and not yet heard from. */
  get #silent(): Actor | undefined {
    const last = this.#started.at(-1);
    return last?.program?.attached === false ? last : undefined;
  }

  #start(actor: Actor): void {
    const { host, index, words, privileged, securityContext } = actor.entry;
    const name = basename(words[0] ?? '');
    const program = this.#programs.add({ host, index, name, privileged, securityContext });
    const place = { socketPath: this.paths.socketPath, programId: program.id };
    const { file, args, env } = attachedCommand(this.preload, place, words, environmentOf(actor.entry));
    const folder = resolve(this.options.folder);
    this.keeper.launch({
      logPath: actor.outcome.logPath,
      folder,
      args: [file, ...args],
      env: { ...env, PWD: folder },
    });
    actor.program = program;
    actor.outcome.startedAtNs = this.lab.nowNs;
    this.#byProgram.set(program, actor);
    this.#started.push(actor);
    this.scheduler.preempted = false;
    this.scheduler.stir();
  }

  #noteExits(): void {
    for (const { program, ...how } of this.keeper.takeExits())
      this.#end(this.#started[program] as Actor, {
        outcome: 'signal' in how ? 'signalled' : 'exited',
        ...how,
      });
  }

  #end(actor: Actor, how: Pick<ProgramOutcome, 'outcome' | 'status' | 'signal'>): void {
    Object.assign(actor.outcome, how, { endedAtNs: this.lab.nowNs });
    actor.program?.release();
    actor.program = undefined;
    this.#unfinished--;
  }
}

const logPathOf = ({ logFolder }: RunOptions, { host, index }: ProgramEntry): string =>
  resolve(logFolder, `${host}.${index}.log`);
