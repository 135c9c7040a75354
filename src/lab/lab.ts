import type { Caller } from '../host/file.js';
import { Host } from '../host/host.js';
import type { Kernel } from '../host/kernel.js';
import type { Link } from '../net/link.js';
import type { Switch } from '../net/switch.js';
import type { Nic } from '../nic/nic.js';
import type { Clock } from '../phc/clock.js';
import type { Daemon } from '../ptp/daemon.js';
import type { Finding } from '../sim/findings.js';
import { inField, InputError, lookUp } from '../sim/input-error.js';
import { Sim } from '../sim/sim.js';
import { durationNs, type Quantity } from '../sim/units.js';
import { type FaultRecord, Injector } from './faults/injector.js';
import type { FaultEvent } from './faults/table.js';
import { buildHost } from './host.js';
import { Cabling } from './links.js';
import { startPtp } from './ptp.js';
import { checkedScenario, inScenario, parseScenario } from './scenario-file.js';
import type { Scenario } from './scenario.js';
import { startUtcNs } from './schema/start-time.js';
import { buildSwitch } from './switch.js';
import { startTraffic } from './traffic.js';
import { Wiring } from './wires.js';

const DEFAULT_START = '2026-01-01T00:00:00Z';

export interface LabOptions {
  /** True UTC at time zero when the scenario gives none. */
  readonly defaultStartUtcNs?: bigint;
}

export interface ClockStatus {
  readonly id: string;
  readonly errorNs: number;
  readonly frequencyPpb: number;
}

/** A scenario brought to life. Time stands still until `advance` or a pacer moves it. */
export class Lab {
  readonly sim: Sim;
  readonly kernels = new Map<string, Kernel>();
  /** By `host.nic`. */
  readonly nics = new Map<string, Nic>();
  /** By id: `host`, `host.nic`, or `host.ptpN` for a virtual clock while it exists. */
  readonly clocks = new Map<string, Clock>();
  readonly switches = new Map<string, Switch>();
  readonly links: readonly Link[];
  /** The built-in PTP daemons, by host name. */
  readonly ptp = new Map<string, Daemon>();
  readonly faults: Injector;
  readonly #defaultHosts = new Map<string, Host>();

  constructor(
    readonly scenario: Scenario,
    options: LabOptions = {},
  ) {
    const startNs = scenario.start === undefined ? options.defaultStartUtcNs : startUtcNs(scenario.start);
    this.sim = new Sim(scenario.seed ?? 1, startNs ?? startUtcNs(DEFAULT_START));
    this.faults = new Injector(this);
    for (const [name, spec] of Object.entries(scenario.hosts))
      this.#add(inField(['hosts', name], () => buildHost(this.sim, name, spec)));
    for (const [name, spec] of Object.entries(scenario.switches ?? {})) {
      if (this.kernels.has(name)) throw new InputError('is already the name of a host', ['switches', name]);
      this.switches.set(
        name,
        inField(['switches', name], () => buildSwitch(this.sim, name, spec)),
      );
    }
    const cabling = new Cabling(this.sim, this.nics, this.switches);
    this.links = (scenario.links ?? []).map((spec, at) =>
      inField(['links', at], () => cabling.connect(spec)),
    );
    const wiring = new Wiring(this.sim, this.nics);
    scenario.wires?.forEach((spec, at) => inField(['wires', at], () => wiring.connect(spec)));
    for (const [name, { ptp }] of Object.entries(scenario.hosts)) {
      if (ptp)
        this.ptp.set(
          name,
          inField(['hosts', name, 'ptp'], () => startPtp(this.attach(name, { name: 'ptp' }), ptp)),
        );
    }
    startTraffic(this, scenario.traffic);
    scenario.events?.forEach((event, at) => inField(['events', at], () => this.faults.inject(event)));
  }

  /** True time since the lab began. */
  get nowNs(): bigint {
    return this.sim.timeline.nowNs;
  }

  /** The system calls of a host, as one privileged program that lasts as long as the lab. */
  host(name: string): Host {
    let host = this.#defaultHosts.get(name);
    if (!host) this.#defaultHosts.set(name, (host = this.attach(name, { name: 'library' })));
    return host;
  }

  /** Starts a further program on a host. Call its `exit` when it ends. */
  attach(
    hostName: string,
    { name, privileged = true, securityContext }: Pick<Caller, 'name'> & Partial<Caller>,
  ): Host {
    return new Host(lookUp('host', hostName, this.kernels), { name, privileged, securityContext });
  }

  /** Runs this much emulated time, as fast as possible. A `bigint` is nanoseconds. */
  advance(duration: bigint | Quantity): void {
    const ns = typeof duration === 'bigint' ? duration : durationNs(duration);
    if (ns < 0n) throw new InputError(`time cannot go back by ${duration}`);
    this.sim.timeline.runUntil(this.nowNs + ns);
  }

  /** A clock's true error now. */
  clock(id: string): ClockStatus {
    const { errorNs, frequencyPpb } = lookUp('clock', id, this.clocks);
    return { id, errorNs: Number(errorNs), frequencyPpb };
  }

  /** Takes what an entry of `events` takes. */
  inject(event: FaultEvent): FaultRecord {
    return this.faults.inject(event);
  }

  findings(): Finding[] {
    return this.sim.findings.list();
  }

  #add(kernel: Kernel): void {
    this.kernels.set(kernel.name, kernel);
    this.clocks.set(kernel.name, kernel.clock);
    for (const { nic } of kernel.links.devices) {
      if (nic) this.nics.set(nic.name, nic);
      if (nic?.phc) this.clocks.set(nic.name, nic.phc);
    }
    kernel.ptp.changed.on(({ clock, removed }) => {
      // A NIC that is itself called ptpN keeps its name.
      if (this.nics.has(clock.id)) return;
      if (removed) this.clocks.delete(clock.id);
      else this.clocks.set(clock.id, clock);
    });
    for (const [name, { phc }] of Object.entries(this.scenario.hosts[kernel.name]?.nics ?? {})) {
      const device = phc?.vclocks ? kernel.ptp.of(kernel.links.get(name).nic?.phc) : undefined;
      if (device) kernel.ptp.setVclocks(device, phc?.vclocks ?? 0);
    }
  }
}

/** Builds a lab from a scenario: an object, or YAML or JSON text. Throws an `InputError` that names what is wrong. */
export function createLab(source: Scenario | string, options?: LabOptions): Lab {
  const scenario = typeof source === 'string' ? parseScenario(source) : checkedScenario(source);
  return inScenario(scenario, () => new Lab(scenario, options));
}
