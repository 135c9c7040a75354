import type { Port } from '../nic/port.js';
import type { Sim } from '../sim/sim.js';
import { destinationMac, isGroupMac, type Mac, sourceMac, wireTime } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import { type Switch, SwitchPort } from './switch.js';

/** A learning, store-and-forward bridge. */
export class Bridge implements Switch {
  /** Each port, and when its wire is next free. */
  readonly #freeAtNs = new Map<SwitchPort, bigint>();
  readonly #learned = new Map<Mac, SwitchPort>();

  constructor(
    private readonly sim: Sim,
    readonly name: string,
  ) {}

  addPort(): Port {
    const port = new SwitchPort(this.name, (frame, ingress) => {
      if (!ingress.cable) return;
      const { frameNs } = wireTime(frame.bytes.length, ingress.cable.speedBps);
      this.sim.timeline.after(frameNs, () => this.#forward(frame, ingress));
    });
    this.#freeAtNs.set(port, 0n);
    return port;
  }

  #forward(frame: Frame, ingress: SwitchPort): void {
    const source = sourceMac(frame.bytes);
    if (!isGroupMac(source)) this.#learned.set(source, ingress);
    const known = this.#learned.get(destinationMac(frame.bytes));
    for (const egress of known ? [known] : this.#freeAtNs.keys()) {
      if (egress !== ingress) this.#send(frame, egress);
    }
  }

  #send(frame: Frame, egress: SwitchPort): void {
    const { timeline } = this.sim;
    const { cable } = egress;
    if (!cable) return;
    const freeAtNs = this.#freeAtNs.get(egress) ?? 0n;
    const startAtNs = freeAtNs > timeline.nowNs ? freeAtNs : timeline.nowNs;
    this.#freeAtNs.set(egress, startAtNs + wireTime(frame.bytes.length, cable.speedBps).slotNs);
    timeline.at(startAtNs, () => cable.send(frame));
  }
}
