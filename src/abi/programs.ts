import { dirname, join } from 'node:path';
import type { Lab } from '../lab/lab.js';
import { StandIns } from './files/stand-ins.js';
import { Program, type Surroundings } from './process.js';
import { ProtocolError } from './protocol.js';

export interface ProgramSpec {
  readonly host: string;
  /** For findings. While a program of this name runs on the host, the new one gets `name#2`. */
  readonly name: string;
  readonly privileged: boolean;
  readonly securityContext?: string;
  /** Its place in its host's `run`, which keys its randomness. */
  readonly index?: number;
}

/** The attached programs that are running. */
export class Programs {
  readonly #running = new Map<number, Program>();
  #lastId = 0;

  constructor(
    private readonly lab: () => Lab,
    private readonly surroundings: Surroundings,
    private readonly doorPath: string,
  ) {}

  /** The caller holds the result, until the first process has started at least. */
  add({ host, name, index = 0, ...caller }: ProgramSpec): Program {
    const lab = this.lab();
    const taken = new Set([...(lab.kernels.get(host)?.callers ?? [])].map((caller) => caller.name));
    let unique = name;
    for (let count = 2; taken.has(unique); count++) unique = `${name}#${count}`;
    const id = ++this.#lastId;
    const standIns = new StandIns(join(dirname(this.doorPath), String(id)), this.doorPath);
    const calls = lab.attach(host, { ...caller, name: unique });
    const program = new Program(id, calls, this.surroundings, standIns, calls.random(`program/${index}`));
    this.#running.set(id, program);
    program.ended.on(() => this.#running.delete(id));
    return program.hold();
  }

  get(id: number): Program {
    const program = this.#running.get(id);
    if (!program) throw new ProtocolError('the service no longer knows it');
    return program;
  }
}
