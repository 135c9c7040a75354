import type { Port } from '../nic/port.js';
import { type QueueStatus, type Switch, SwitchPort } from './switch.js';

/** Repeats each frame to every other port as its first bit arrives: no latency, no queues, no collisions. */
export class Hub implements Switch {
  readonly #ports: SwitchPort[] = [];

  constructor(readonly name: string) {}

  addPort(): Port {
    const port = new SwitchPort(this.name, (frame) => {
      for (const egress of this.#ports) if (egress !== port) egress.cable?.send(frame);
    });
    this.#ports.push(port);
    return port;
  }

  queues(): QueueStatus[] {
    return [];
  }
}
