import type { Host } from '../host/api.js';
import { clockIdentityFromMac, formatIdentity } from '../wire/ptp.js';
import { completeConfig, type PtpConfig, type PtpOptions } from './config.js';
import type { LocalClock } from './io.js';
import { OrdinaryClock } from './ordinary-clock.js';
import { newCounters, type PtpStatus } from './status.js';
import { openClock } from './system/clock.js';
import { HostScheduler } from './system/scheduler.js';
import { UdpTransport } from './system/udp-transport.js';

/** The built-in PTP daemon: the protocol logic, joined to one program's system calls. It starts when made. */
export class Daemon {
  readonly config: PtpConfig;
  readonly #host: Host;
  readonly #clock: LocalClock;
  readonly #transport: UdpTransport;
  readonly #instance: OrdinaryClock;

  constructor(host: Host, options: PtpOptions) {
    const config = (this.config = completeConfig(options));
    const counters = newCounters();
    const scheduler = new HostScheduler(host);
    const clock = (this.#clock = openClock(host, config.interface));
    const transport = new UdpTransport(host, config.interface, clock.timestamping, scheduler, counters);
    const identity = clockIdentityFromMac(host.interface(config.interface).mac);
    this.#host = host;
    this.#transport = transport;
    this.#instance = new OrdinaryClock({ config, identity, clock, scheduler, transport, counters });
    transport.start(this.#instance.port);
  }

  status(): PtpStatus {
    const { port, grandmaster, parent, identity, offsetNs, servoState, counters } = this.#instance;
    return {
      role: this.config.role,
      clock: this.#clock.id,
      timestamping: this.#clock.timestamping,
      identity: formatIdentity(identity),
      domain: this.config.domain,
      ports: [
        { interface: this.config.interface, identity: formatIdentity(port.identity), state: port.state },
      ],
      bestMaster: grandmaster ? formatIdentity(grandmaster.identity) : null,
      stepsRemoved: parent ? parent.body.stepsRemoved + 1 : port.state === 'MASTER' ? 0 : null,
      servo: servoState,
      offsetNs: offsetNs ?? null,
      pathDelayNs: port.pathDelayNs ?? null,
      frequencyPpb: this.#clock.frequencyPpb,
      counters: { ...counters },
    };
  }

  /** Ends the daemon for good. Its clock runs on at the best known frequency. */
  stop(): void {
    this.#instance.port.disable();
    this.#transport.stop();
    this.#host.exit();
  }
}
