import type { Host } from '../host/api.js';
import { HotMap } from '../sim/hot-map.js';
import { Interceptors } from '../sim/interceptors.js';
import type { Cancel } from '../sim/signal.js';
import { clockIdentityFromMac } from '../wire/ptp.js';
import { completeConfig, type PtpConfig, type PtpOptions } from './config.js';
import { describeInstance } from './describe.js';
import { Instance } from './instance.js';
import type { Outgoing } from './io.js';
import { newCounters, type PtpStatus } from './status.js';
import { HostClocks } from './system/clock.js';
import { serveLocally } from './system/local-socket.js';
import { HostScheduler } from './system/scheduler.js';
import { Transport } from './system/transport.js';

/** The built-in PTP daemon: the protocol logic, joined to one program's system calls. It starts when made. */
export class Daemon {
  readonly config: PtpConfig;
  #outgoing: Interceptors<Outgoing> | undefined;
  readonly #host: Host;
  readonly #transports = new HotMap<string, Transport>();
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
      send: this.#send.bind(this),
    });
    for (const port of this.#instance.ports) {
      const { config, clock } = port.context;
      this.#transports.set(
        config.interface,
        new Transport(host, config, clock.local.timestamping, scheduler, counters, port),
      );
    }
    for (const transport of this.#transports.values()) transport.start();
    serveLocally(host, config.managementSocket, this.#instance.manager, counters);
  }

  /** Every message that its ports send passes here. */
  get outgoing(): Interceptors<Outgoing> {
    return (this.#outgoing ??= new Interceptors((outgoing) => this.#transmit(outgoing)));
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
    for (const transport of this.#transports.values()) transport.stop();
    this.#transports.clear();
    this.#host.exit();
  }

  #send(outgoing: Outgoing): void {
    if (this.#outgoing) this.#outgoing.pass(outgoing);
    else this.#transmit(outgoing);
  }

  #transmit(outgoing: Outgoing): void {
    this.#transports.get(outgoing.interface)?.send(outgoing);
  }
}
