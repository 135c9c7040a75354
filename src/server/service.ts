import { AttachServer } from '../abi/attach-server.js';
import { createLab, type Lab } from '../lab/lab.js';
import type { Scenario } from '../lab/scenario.js';
import { Pacer } from '../sim/pacer.js';
import { Signal } from '../sim/signal.js';
import { NS_PER_MS } from '../sim/units.js';

interface Running {
  readonly lab: Lab;
  readonly pacer: Pacer;
}

function build(scenario: Scenario): Running {
  const lab = createLab(scenario, { defaultStartUtcNs: BigInt(Date.now()) * NS_PER_MS });
  return { lab, pacer: new Pacer(lab.sim.timeline) };
}

/** The lab that is being served, and how fast its time runs. */
export class Service {
  /** Fires once a new lab has taken the old one's place. */
  readonly replaced = new Signal();
  readonly #current: Running;
  readonly #attachServer: AttachServer;
  #speed = 1;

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
    await this.#attachServer.close();
    this.pacer.stop();
  }
}
