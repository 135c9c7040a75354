import type { Port } from '../nic/port.js';
import type { Sim } from '../sim/sim.js';
import { destinationMac, isGroupMac, type Mac, sourceMac, wireTime } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import { type Departure, Egress, rankOf } from './egress.js';
import { type QueueStatus, type Switch, SwitchPort } from './switch.js';

/** 01:80:c2:00:00:0X, which IEEE 802.1Q keeps to one link. */
const isLinkLocal = (mac: Mac): boolean => Math.floor(mac / 16) === 0x0180_c200_000;

export interface BridgeSpec {
  /** From a frame's last bit until it joins a queue. */
  readonly latencyNs: bigint;
  /** The size of each of a port's eight queues. */
  readonly queueBytes: number;
  /** False puts all frames in one queue. */
  readonly priorities: boolean;
}

/** What becomes of a frame: the bridge forwards it, perhaps changing it as it leaves; or it goes no further. */
export type Handling = { readonly atDeparture?: () => Frame } | 'stop';

/** A learning, store-and-forward bridge. */
export class Bridge implements Switch {
  readonly #ports: Egress[] = [];
  readonly #learned = new Map<Mac, Egress>();

  constructor(
    protected readonly sim: Sim,
    readonly name: string,
    private readonly spec: BridgeSpec,
  ) {}

  addPort(peer: string): Port {
    const port = new SwitchPort(this.name, (frame) => {
      const handling = this.inspect(frame, ingress);
      if (handling !== 'stop')
        this.whenStored(frame, ingress, () => this.#forward(frame, ingress, handling.atDeparture));
    });
    const ingress: Egress = new Egress(this.sim, port, peer, this.spec.queueBytes);
    this.#ports.push(ingress);
    return port;
  }

  queues(): QueueStatus[] {
    return this.#ports.map((port) => port.status());
  }

  /** Called as a frame's first bit arrives. */
  protected inspect(frame: Frame, _ingress: Egress): Handling {
    if (!isLinkLocal(destinationMac(frame.bytes))) return {};
    this.sim.trace.emit({
      packetId: frame.id,
      stage: 'drop',
      where: this.name,
      note: 'A bridge does not forward to 01:80:c2:00:00:0X.',
    });
    return 'stop';
  }

  protected whenStored(frame: Frame, { port: { cable } }: Egress, action: () => void): void {
    if (cable)
      this.sim.timeline.after(
        wireTime(frame.bytes.length, cable.speedBps).frameNs + this.spec.latencyNs,
        action,
      );
  }

  #forward(frame: Frame, ingress: Egress, atDeparture: Departure['atDeparture']): void {
    const source = sourceMac(frame.bytes);
    if (!isGroupMac(source)) this.#learned.set(source, ingress);
    const known = this.#learned.get(destinationMac(frame.bytes));
    const departure = { frame, rank: this.spec.priorities ? rankOf(frame.bytes) : 0, atDeparture };
    for (const egress of known ? [known] : this.#ports) if (egress !== ingress) egress.send(departure);
  }
}
