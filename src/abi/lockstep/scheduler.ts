import type { Timeline } from '../../sim/timeline.js';
import type { Program } from '../process.js';
import type { Programs } from '../programs.js';
import type { CallName } from '../protocol.js';
import type { Board } from './board.js';
import { BlockingSocket, type Bridge } from './bridge.js';
import { Connection } from './connection.js';
import { Costs } from './costs.js';
import type { Keeper } from './keeper.js';
import { Tasks } from './tasks.js';

/** The emulated time after which a thread that has not blocked lets the others run. */
const TURN_NS = 10_000_000n;
/** How long to wait for a request before looking whether the threads are asleep; it doubles each time. */
const WAIT_US = { first: 20, longest: 4000 };
/** After these, threads may come, go or be signalled. */
const STIRRING = new Set<CallName>(['start', 'fork', 'turn']);

interface Turn {
  readonly thread: number;
  readonly endNs: bigint;
  readonly costs: Costs;
  /** The one that it used last. */
  connection: Connection;
}

/**
 * Gives the threads of a run their turns. A turn lasts until the thread blocks. Whatever the others ask
 * meanwhile is queued once they are all asleep, in the order of their ids, so real timing decides nothing.
 */
export class Scheduler {
  readonly tasks: Tasks;
  /** Calls take emulated time up to here, and none after. */
  untilNs = 0n;
  /** Grows while programs make calls. */
  served = 0;
  /** The program that ran last. */
  program: Program | undefined;
  /** Set when a thread that could go on has made way for others. */
  preempted = false;

  readonly #connections = new Map<BlockingSocket, Connection>();
  readonly #ready: Connection[] = [];
  /** Of the threads that were preempted. */
  readonly #savedCosts = new Map<number, Costs>();
  /** Those that have blocked unseen, and so may again. */
  readonly #elusive = new Set<number>();
  #turn: Turn | undefined;
  /** Has the turn, and gets its answer once the other threads are asleep. */
  #held: Connection | undefined;
  /** Its answer needs no place in the queue. */
  #serving: Connection | undefined;
  /** Was preempted, and joins the queue behind those that it has woken. */
  #last: Connection | undefined;
  #settled = false;
  #waitUs = WAIT_US.first;

  constructor(
    private readonly timeline: Timeline,
    private readonly programs: Programs,
    private readonly bridge: Bridge,
    private readonly listener: BlockingSocket,
    private readonly keeper: Keeper,
    private readonly board: Board,
  ) {
    this.tasks = new Tasks(keeper.pid, () =>
      [...this.#connections.values()].filter(({ parked }) => parked).map(({ thread }) => thread),
    );
  }

  /** Whether every thread is asleep, and none has the turn. */
  get atRest(): boolean {
    return this.#settled && !this.#turn;
  }

  /** Whether every thread is blocked, so that time may move. */
  get idle(): boolean {
    return this.#ready.length === 0 && this.atRest;
  }

  /** Whether some blocked call has a timeout. */
  get awaitsTime(): boolean {
    return [...this.#connections.values()].some(({ channel }) => channel.block?.until !== undefined);
  }

  /** Something has been done to the threads from outside. */
  stir(): void {
    this.tasks.stir();
    this.#settled = false;
  }

  /** Waits a little for what no turn has caused. */
  listen(waitUs = WAIT_US.longest): void {
    if (this.#gather(waitUs)) this.stir();
  }

  /** Does one short piece of work. */
  step(): void {
    if (this.#held) return this.#release(this.#held);
    if (this.#turn) return this.#attend(this.#turn);
    if (!this.#settled) return this.#settle();
    const connection = this.#ready.shift();
    if (connection) this.#beginTurn(connection);
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.close();
    this.#connections.clear();
  }

  #beginTurn(connection: Connection): void {
    this.#settled = this.preempted = false;
    if (connection.hungUp) {
      this.#elusive.delete(connection.thread);
      this.#connections.delete(connection.socket);
      connection.close();
      return this.stir();
    }
    const { thread } = connection;
    const costs = this.#savedCosts.get(thread) ?? new Costs();
    this.#savedCosts.delete(thread);
    this.#turn = { thread, connection, endNs: this.timeline.nowNs + TURN_NS, costs };
    if (connection.answer) this.#answer(connection);
    else this.#serve(connection);
  }

  /** Waits for the next request of the thread that has the turn, or for it to block unseen. */
  #attend({ thread, connection: last, costs }: Turn): void {
    const usual = this.tasks.find(thread)?.lone && !this.#elusive.has(thread) && !last.channel.block;
    if (usual && !last.hungUp && !last.next) last.receive();
    if (last.next?.thread === thread) return this.#serve(last);
    const find = (): Connection | undefined =>
      [...this.#connections.values()].find(({ next }) => next?.thread === thread);
    const asleep = !find() && this.#awaitSleep(find);
    const connection = find();
    if (connection) return this.#serve(connection);
    if (!asleep) return;
    this.#spend(costs, 0);
    this.#elusive.add(thread);
    this.#turn = undefined;
    this.#queueArrivals();
  }

  #serve(connection: Connection): void {
    const [turn, request, { channel }] = [this.#turn, connection.next, connection];
    if (!turn || !request) return;
    this.served++;
    this.#waitUs = WAIT_US.first;
    turn.connection = connection;
    this.#spend(turn.costs, channel.busy ? 0 : turn.costs.charge(request.name));
    this.#serving = connection;
    connection.handleNext();
    this.#serving = undefined;
    this.program = channel.process?.program;
    const { answer, call = request } = connection;
    if (!answer) return call.watchesReal ? undefined : this.#endTurn(turn.thread);
    if (answer.result === undefined) return this.#answer(connection);
    turn.costs.note(call.name, answer.result);
    const overdue = this.timeline.nowNs >= turn.endNs || this.timeline.nowNs >= this.untilNs;
    if (overdue || turn.costs.spinning || call.name === 'sched_yield') {
      this.#savedCosts.set(turn.thread, turn.costs);
      this.#endTurn(turn.thread);
      this.preempted = true;
      this.#last = connection;
    } else if (STIRRING.has(call.name) || this.tasks.find(turn.thread)?.threaded) {
      if (STIRRING.has(call.name)) this.tasks.stir();
      this.#held = connection;
    } else {
      this.#answer(connection);
    }
  }

  /** Lets the time pass that the calls on the board took, and `moreNs` for the one in hand. */
  #spend(costs: Costs, moreNs: number): void {
    const endNs = this.timeline.nowNs + BigInt(costs.chargeLocal(this.board.takeBack()) + moreNs);
    this.timeline.runUntil(endNs < this.untilNs ? endNs : this.untilNs);
    this.board.applyPosted();
  }

  #release(connection: Connection): void {
    if (!this.#awaitSleep()) return;
    this.#held = undefined;
    this.#answer(connection);
  }

  #answer(connection: Connection): void {
    const { call, channel } = connection;
    const { process } = channel;
    this.program = process?.program;
    this.#waitUs = WAIT_US.first;
    const returns = call && connection.answer?.result !== undefined && !STIRRING.has(call.name);
    if (returns && process && this.tasks.find(call.thread)?.lone && !this.#turn?.costs.spinning)
      this.board.lend(call.thread, process);
    if (call) this.tasks.unpark(call.thread);
    if (call && STIRRING.has(call.name)) this.tasks.stir();
    connection.sendAnswer();
  }

  #endTurn(thread: number): void {
    this.#turn = undefined;
    this.tasks.park(thread);
  }

  #settle(): void {
    if (this.tasks.calm) this.#settled = true;
    else if (this.#awaitSleep()) this.#queueArrivals();
    if (!this.#settled || !this.#last) return;
    if (!this.#ready.includes(this.#last)) this.#ready.push(this.#last);
    this.#last = undefined;
  }

  #queueArrivals(): void {
    const arrivals = [...this.#connections.values()].filter(
      (connection) => (connection.next || connection.hungUp) && !this.#ready.includes(connection),
    );
    // Whoever goes on after a process has ended finds its files closed.
    this.#ready.push(...arrivals.sort((a, b) => Number(b.hungUp) - Number(a.hungUp) || a.thread - b.thread));
    this.#settled = true;
  }

  /** Waits a little. Returns whether every thread is asleep, with all that it sent received. */
  #awaitSleep(enough?: () => unknown): boolean {
    const waits = enough !== undefined || this.#waitUs > WAIT_US.first;
    if (this.#gather(waits ? this.#waitUs : 0) && enough?.()) return false;
    this.#waitUs = Math.min(2 * this.#waitUs, WAIT_US.longest);
    if (!this.tasks.allAsleep() || this.#gather(0)) return false;
    this.#waitUs = WAIT_US.first;
    return true;
  }

  /** Returns whether anything came. */
  #gather(waitUs: number): boolean {
    const open = [...this.#connections.values()].filter(({ hungUp }) => !hungUp).map(({ socket }) => socket);
    const readable = BlockingSocket.readable(
      this.bridge,
      [this.listener, this.keeper.socket, ...open],
      waitUs,
    );
    for (const socket of readable) {
      if (socket === this.keeper.socket) this.keeper.receive();
      else if (socket === this.listener) this.#accept();
      else this.#connections.get(socket)?.receive();
    }
    return readable.length > 0;
  }

  #accept(): void {
    for (let socket; (socket = this.listener.accept());)
      this.#connections.set(socket, new Connection(socket, this.programs, this.#onAnswer));
  }

  readonly #onAnswer = (connection: Connection): void => {
    if (connection !== this.#serving && connection.call && !this.#ready.includes(connection))
      this.#ready.push(connection);
  };
}
