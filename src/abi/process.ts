import type { Host, OpenFile } from '../host/api.js';
import { SysError } from '../sim/errno.js';
import type { Noise } from '../sim/noise.js';
import { type Cancel, Signal } from '../sim/signal.js';
import type { StandIns } from './files/stand-ins.js';
import { PollSets } from './poll-set.js';
import { SignalTimers } from './signal-timers.js';

/** Something that ends when the last of its holders lets go. */
export abstract class Shared {
  #holders = 0;

  hold(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.end();
  }

  protected abstract end(): void;
}

/** What the lab's driver lends to programs. It is all that they know of how time is paced. */
export interface Surroundings {
  /** Brings the timeline up to date, before each call. */
  beforeCall(): void;
  /** Keeps time from running away from a thread that should be running. */
  holdTime?(): Cancel;
  /** Whether the lab runs in virtual time. */
  readonly lockstep: boolean;
}

/** A launched program, with all the processes that it starts. */
export class Program extends Shared {
  /** By the inode of the placeholder, which is how a descriptor is recognised after exec. */
  readonly descriptions = new Map<number, Description>();
  readonly processes = new Map<number, Process>();
  readonly ended = new Signal();
  /** Whether a process of it has loaded the library. */
  attached = false;
  #lastId = 0;

  constructor(
    readonly id: number,
    readonly host: Host,
    readonly surroundings: Surroundings,
    readonly standIns: StandIns,
    /** What `getrandom` gives in virtual time. */
    readonly random: Noise,
  ) {
    super();
  }

  /** A number that nothing else in this program has. */
  nextId(): number {
    return ++this.#lastId;
  }

  protected end(): void {
    this.host.exit();
    this.standIns.remove();
    this.ended.emit();
  }
}

/** An open file description, which `dup` and `fork` share. */
export class Description extends Shared {
  nonblocking = false;

  constructor(
    private readonly program: Program,
    readonly file: OpenFile,
    private readonly inode?: number,
  ) {
    super();
    if (inode !== undefined) program.descriptions.set(inode, this);
  }

  protected end(): void {
    if (this.inode !== undefined) this.program.descriptions.delete(this.inode);
    this.file.close();
  }
}

/** A process's emulated descriptors, mappings and timers. Its channels hold it. */
export class Process extends Shared {
  readonly id: number;
  readonly timers: SignalTimers;
  readonly pollSets = new PollSets((fd) => this.find(fd)?.file);
  /** The descriptor that a poll has just found readable, and that it will likely read next; or -1. */
  readableFd = -1;
  #table = new Map<number, Description>();
  /** By address. */
  readonly #mappings = new Map<number, Shared>();

  constructor(
    readonly program: Program,
    parent?: Process,
  ) {
    super();
    this.id = program.nextId();
    this.timers = new SignalTimers(program.host);
    program.hold().processes.set(this.id, this);
    if (!parent) return;
    this.replaceAll(new Map(parent.#table));
    for (const [address, mapping] of parent.#mappings) this.map(address, mapping);
  }

  find(fd: number): Description | undefined {
    return this.#table.get(fd);
  }

  get(fd: number): Description {
    const description = this.find(fd);
    if (!description) throw new SysError('EBADF', `descriptor ${fd} is not an emulated file`);
    return description;
  }

  /** Closes what the descriptor stood for until now. */
  set(fd: number, description: Description | undefined): void {
    const old = this.find(fd);
    this.pollSets.clear();
    if (description) this.#table.set(fd, description.hold());
    else this.#table.delete(fd);
    old?.release();
  }

  /** Ends the mapping that was at this address until now. */
  map(address: number, mapping: Shared | undefined): void {
    const old = this.#mappings.get(address);
    if (mapping) this.#mappings.set(address, mapping.hold());
    else this.#mappings.delete(address);
    old?.release();
  }

  /** As at exec or exit, which also end every mapping. */
  replaceAll(table: Map<number, Description>): void {
    for (const address of this.#mappings.keys()) this.map(address, undefined);
    this.pollSets.clear();
    const old = this.#table;
    this.#table = table;
    for (const description of table.values()) description.hold();
    for (const description of old.values()) description.release();
  }

  protected end(): void {
    this.replaceAll(new Map());
    this.timers.close();
    this.program.processes.delete(this.id);
    this.program.release();
  }
}
