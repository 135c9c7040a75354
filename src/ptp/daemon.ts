import type { Host } from '../host/api.js';
import type { Interceptors } from '../sim/interceptors.js';
import type { Cancel } from '../sim/signal.js';
import { clockIdentityFromMac } from '../wire/ptp.js';
import { completeConfig, type PtpConfig, type PtpOptions } from './config.js';
import { describeInstance } from './describe.js';
import { Instance } from './instance.js';
import type { Outgoing } from './io.js';
import { newCounters, type PtpStatus } from './status.js';
import { HostClocks } from './system/clock.js';
import { serveLocally } from './system/local-socket.js';
import { Outlet } from './system/outlet.js';
import { HostScheduler } from './system/scheduler.js';
import { Transport } from './system/transport.js';

/** The built-in PTP daemon: the protocol logic, joined to one program's system calls. It starts when made. */
export class Daemon {
  readonly config: PtpConfig;
  readonly #host: Host;
  readonly #outlet = new Outlet();
  readonly #referenceLosses = new Set<object>();
  readonly #instance: Instance;

  constructor(host: Host, options: PtpOptions) {
    const config = (this.config = completeConfig(options));
    const counters = newCounters();
    const scheduler = new HostScheduler(host);
    const clocks = new HostClocks(host);
    this.#host = host;
    this.#instance = new Instance({
      config,
      identity: options.identity ?? clockIdentityFromMac(host.interface(config.interface).mac),
      clockOf: (name) => clocks.of(name),
      otherClocks: config.systemClock ? [clocks.system()] : [],
      readUtc: () => host.utcParameters(),
      scheduler,
      counters,
      transmitter: this.#outlet,
    });
    for (const port of this.#instance.ports) {
      const { config, clock } = port.context;
      this.#outlet.transports.set(
        config.interface,
        new Transport(host, config, clock.local.timestamping, scheduler, counters, port),
      );
    }
    for (const transport of this.#outlet.transports.values()) transport.start();
    serveLocally(host, config.managementSocket, this.#instance.manager, counters);
  }

  /** Every message that its ports send passes here. */
  get outgoing(): Interceptors<Outgoing> {
    return this.#outlet.interceptors;
  }

  status(): PtpStatus {
    return describeInstance(this.#instance);
  }

  /** Tells a clock of class 6 that its reference, such as GNSS, is gone until the result is called. */
  loseReference(): Cancel {
    const loss = {};
    this.#referenceLosses.add(loss);
    this.#instance.setReferenceLost(true);
    return () => {
      this.#referenceLosses.delete(loss);
      this.#instance.setReferenceLost(this.#referenceLosses.size > 0);
    };
  }

  /** Ends the daemon for good. Its clocks run on at the best known frequency. */
  stop(): void {
    this.#instance.stop();
    for (const transport of this.#outlet.transports.values()) transport.stop();
    this.#outlet.transports.clear();
    this.#host.exit();
  }
}
