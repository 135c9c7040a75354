import { AttachServer } from '../abi/attach-server.js';
import { ClockLog } from '../lab/clock-log.js';
import { Journeys } from '../lab/journeys.js';
import { createLab, type Lab } from '../lab/lab.js';
import type { Scenario } from '../lab/scenario.js';
import { Pacer } from '../sim/pacer.js';
import { Signal } from '../sim/signal.js';
import { NS_PER_MS } from '../sim/units.js';

/** How long packets are recorded after someone last asked for them. */
const RECORDING_MS = 60_000;
/** At high speed, this much wall time counts as about to be rushed through. */
const HORIZON_NS = 4e9;

interface Running {
  readonly lab: Lab;
  readonly pacer: Pacer;
  readonly clockLog: ClockLog;
  readonly journeys: Journeys;
  /** Where the advances that have been asked for end. */
  readonly rush: { untilNs: bigint };
}

function build(scenario: Scenario): Running {
  const lab = createLab(scenario, { defaultStartUtcNs: BigInt(Date.now()) * NS_PER_MS });
  const pacer = new Pacer(lab.sim.timeline);
  const rush = { untilNs: 0n };
  const horizonNs = (): bigint =>
    rush.untilNs > lab.nowNs ? rush.untilNs - lab.nowNs : BigInt(Math.floor(pacer.speed * HORIZON_NS));
  return { lab, pacer, rush, clockLog: new ClockLog(lab, horizonNs), journeys: new Journeys(lab) };
}

/** The lab that is being served, and how fast its time runs. */
export class Service {
  /** Fires once a new lab has taken the old one's place. */
  readonly replaced = new Signal();
  readonly #current: Running;
  readonly #attachServer: AttachServer;
  #speed = 1;
  #recording: NodeJS.Timeout | undefined;

  private constructor(current: Running, attachServer: AttachServer) {
    this.#current = current;
    this.#attachServer = attachServer;
  }

  /** Starts paused. */
  static async start(scenario: Scenario): Promise<Service> {
    const current = build(scenario);
    return new Service(current, await AttachServer.start(() => current));
  }

  get lab(): Lab {
    return this.#current.lab;
  }

  get pacer(): Pacer {
    return this.#current.pacer;
  }

  get clockLog(): ClockLog {
    return this.#current.clockLog;
  }

  get journeys(): Journeys {
    return this.#current.journeys;
  }

  /** The Unix socket that the preload library connects to. */
  get attachPath(): string {
    return this.#attachServer.socketPath;
  }

  /** Emulated seconds per second whenever time is not paused. */
  get speed(): number {
    return this.#speed;
  }

  get paused(): boolean {
    return this.pacer.speed === 0;
  }

  pace({ speed = this.#speed, paused = this.paused }: { speed?: number; paused?: boolean }): void {
    this.pacer.setSpeed(paused ? 0 : speed);
    this.#speed = speed;
  }

  /** Runs this much emulated time as fast as possible, after any advances that came before. */
  advance(durationNs: bigint): Promise<void> {
    const { lab, pacer, rush } = this.#current;
    rush.untilNs = (rush.untilNs > lab.nowNs ? rush.untilNs : lab.nowNs) + durationNs;
    return pacer.advance(durationNs);
  }

  /** Records packets' journeys until nobody has asked for a while. */
  recordJourneys(host?: string): void {
    this.journeys.start(host);
    clearTimeout(this.#recording);
    this.#recording = setTimeout(() => this.journeys.stop(), RECORDING_MS);
  }

  /** Throws, and changes nothing, if the scenario cannot be built. */
  replace(scenario: Scenario): void {
    const next = build(scenario);
    const { paused } = this;
    this.#attachServer.detachAll('the lab was replaced');
    this.pacer.stop();
    Object.assign(this.#current, next);
    this.pace({ paused });
    this.replaced.emit();
  }

  async close(): Promise<void> {
    clearTimeout(this.#recording);
    await this.#attachServer.close();
    this.pacer.stop();
  }
}
