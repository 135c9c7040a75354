import type { Cable, Port } from '../nic/port.js';
import type { Frame } from '../wire/frame.js';

export class SwitchPort implements Port {
  readonly maxSpeedBps = undefined;
  readonly enabled = true;
  cable: Cable | undefined;

  constructor(
    readonly name: string,
    private readonly onFrame: (frame: Frame) => void,
  ) {}

  plug(cable: Cable): void {
    this.cable = cable;
  }

  carrierChanged(): void {
    // A port with no carrier needs no care: its link drops what it is given.
  }

  receive(frame: Frame): void {
    this.onFrame(frame);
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
