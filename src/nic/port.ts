import type { Frame } from '../wire/frame.js';

/** One end of a link, as the device plugged into it sees it. */
export interface Cable {
  readonly speedBps: number;
  readonly carrier: boolean;
  /** Puts a frame's first bit on the wire now. The sender leaves room between its frames. */
  send(frame: Frame): void;
}

/** Where a link plugs in: a NIC, or a port of a switch. */
export interface Port {
  readonly name: string;
  /** Undefined when it takes any speed. */
  readonly maxSpeedBps: number | undefined;
  /** False while its PHY is off, which takes the carrier from both ends. */
  readonly enabled: boolean;
  /** The port calls `renegotiate` whenever `enabled` changes. */
  plug(cable: Cable, renegotiate: () => void): void;
  carrierChanged(): void;
  /** Called as a frame's first bit arrives. */
  receive(frame: Frame): void;
}
