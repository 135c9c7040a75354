import type { Cable, Port } from '../nic/port.js';
import type { Frame } from '../wire/frame.js';

/** A switch, as its ports see it. */
export interface Fabric<Ingress> {
  readonly name: string;
  /** Called as a frame's first bit arrives. */
  receive(frame: Frame, ingress: Ingress): void;
}

export class SwitchPort implements Port {
  readonly maxSpeedBps = undefined;
  readonly enabled = true;
  cable: Cable | undefined;

  constructor(private readonly fabric: Fabric<SwitchPort>) {}

  get name(): string {
    return this.fabric.name;
  }

  plug(cable: Cable): void {
    this.cable = cable;
  }

  carrierChanged(): void {
    // A port with no carrier needs no care: its link drops what it is given.
  }

  receive(frame: Frame): void {
    this.fabric.receive(frame, this);
  }
}

/** What waits to leave one port of a switch. */
export interface QueueStatus {
  /** The other end of the port's link. */
  readonly port: string;
  readonly bytes: number;
  readonly frames: number;
  readonly drops: number;
}

/** Anything with as many ports as there are links to it. */
export interface Switch {
  readonly name: string;
  /** `peer` is the other end of the link that will be plugged in. */
  addPort(peer: string): Port;
  queues(): QueueStatus[];
}
