import type { Port } from '../nic/port.js';
import type { Frame } from '../wire/frame.js';
import { type QueueStatus, type Switch, SwitchPort } from './switch.js';

/** Repeats each frame to every other port as its first bit arrives: no latency, no queues, no collisions. */
export class Hub implements Switch {
  readonly #ports: SwitchPort[] = [];

  constructor(readonly name: string) {}

  addPort(): Port {
    const port = new SwitchPort(this);
    this.#ports.push(port);
    return port;
  }

  receive(frame: Frame, ingress: SwitchPort): void {
    for (const egress of this.#ports) if (egress !== ingress) egress.cable?.send(frame);
  }

  queues(): QueueStatus[] {
    return [];
  }
}
