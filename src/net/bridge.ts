import type { Port } from '../nic/port.js';
import type { Sim } from '../sim/sim.js';
import { destinationMac, frameNs, isGroupMac, type Mac, sourceMac } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import { BridgePort, type Departure, rankOf } from './bridge-port.js';
import type { QueueStatus, Switch } from './switch.js';

/** 01:80:c2:00:00:0X, which IEEE 802.1Q keeps to one link. */
const isLinkLocal = (mac: Mac): boolean => Math.floor(mac / 16) === 0x0180_c200_000;

export interface BridgeSpec {
  /** From a frame's last bit until it joins a queue. */
  readonly latencyNs: number;
  /** The size of each of a port's eight queues. */
  readonly queueBytes: number;
  /** False puts all frames in one queue. */
  readonly priorities: boolean;
}

/** What becomes of a frame: the bridge forwards it, perhaps changing it as it leaves; or it goes no further. */
export type Handling = { readonly atDeparture?: () => Frame } | 'stop';

/** A learning, store-and-forward bridge. */
export class Bridge implements Switch {
  readonly #ports: BridgePort[] = [];
  readonly #learned = new Map<Mac, BridgePort>();

  constructor(
    protected readonly sim: Sim,
    readonly name: string,
    private readonly spec: BridgeSpec,
  ) {}

  addPort(peer: string): Port {
    const port = new BridgePort(this.sim, this, peer, this.spec.queueBytes);
    this.#ports.push(port);
    return port;
  }

  receive(frame: Frame, ingress: BridgePort): void {
    const handling = this.inspect(frame, ingress);
    if (handling === 'stop') return;
    const rank = this.spec.priorities ? rankOf(frame.bytes) : 0;
    const stored = { frame, rank, atDeparture: handling.atDeparture, ingress };
    this.sim.timeline.call(this.storedInNs(frame, ingress), this, this.#forward, stored);
  }

  queues(): QueueStatus[] {
    return this.#ports.map((port) => port.status());
  }

  /** Called as a frame's first bit arrives. */
  protected inspect(frame: Frame, _ingress: BridgePort): Handling {
    if (!isLinkLocal(destinationMac(frame.bytes))) return {};
    this.sim.trace.emit({
      packetId: frame.id,
      stage: 'drop',
      where: this.name,
      note: 'A bridge does not forward to 01:80:c2:00:00:0X.',
    });
    return 'stop';
  }

  /** The time from a frame's first bit until it joins a queue. */
  protected storedInNs(frame: Frame, { cable }: BridgePort): number {
    return (cable ? frameNs(frame.bytes.length, cable.speedBps) : 0) + this.spec.latencyNs;
  }

  #forward(stored: Departure & { readonly ingress: BridgePort }): void {
    const { frame, ingress } = stored;
    const source = sourceMac(frame.bytes);
    if (!isGroupMac(source) && this.#learned.get(source) !== ingress) this.#learned.set(source, ingress);
    const known = this.#learned.get(destinationMac(frame.bytes));
    if (!known) {
      for (const egress of this.#ports) if (egress !== ingress) egress.send(stored);
    } else if (known !== ingress) known.send(stored);
  }
}
