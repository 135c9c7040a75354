import { Queue } from '../sim/queue.js';
import type { Sim } from '../sim/sim.js';
import { layoutOf } from '../wire/classify.js';
import { ETH_P, slotNs, vlanTagOf } from '../wire/ethernet.js';
import type { Frame } from '../wire/frame.js';
import { type Fabric, type QueueStatus, SwitchPort } from './switch.js';

/** IEEE 802.1Q's queue for each priority: 1, background, ranks below the default of 0. */
const RANKS = [1, 0, 2, 3, 4, 5, 6, 7];

/** A frame that waits for a port. */
export interface Departure {
  readonly frame: Frame;
  /** Its queue; the highest leaves first. */
  readonly rank: number;
  /** Called as the first bit leaves, and gives the frame as it is to be sent. */
  readonly atDeparture?: () => Frame;
}

/** The queue of a frame, by its VLAN priority or else the top three bits of its DSCP. */
export function rankOf(frame: Buffer): number {
  const tci = vlanTagOf(frame);
  if (tci !== undefined) return RANKS[tci >> 13] as number;
  const { etherType, networkAt } = layoutOf(frame);
  const priority =
    etherType === ETH_P.IP
      ? (frame[networkAt + 1] ?? 0) >> 5
      : etherType === ETH_P.IPV6
        ? ((frame[networkAt] ?? 0) >> 1) & 7
        : 0;
  return RANKS[priority] as number;
}

/** A port with finite egress queues, served in strict priority. A frame that has begun is never interrupted. */
export class BridgePort extends SwitchPort {
  #waiting = 0;
  #freeAtS = 0;
  #freeAtNs = 0;
  readonly #queues: { frames: Queue<Departure>; bytes: number }[] = [];
  #drops = 0;

  /** `limitBytes` is the size of each queue. */
  constructor(
    private readonly sim: Sim,
    bridge: Fabric<BridgePort>,
    private readonly peer: string,
    private readonly limitBytes: number,
  ) {
    super(bridge);
  }

  status(): QueueStatus {
    return {
      port: this.peer,
      bytes: this.#queues.reduce((sum, { bytes }) => sum + bytes, 0),
      frames: this.#waiting,
      drops: this.#drops,
    };
  }

  send(departure: Departure): void {
    const { timeline, trace } = this.sim;
    if (this.#waiting === 0 && timeline.nsUntil(this.#freeAtS, this.#freeAtNs) <= 0)
      return this.#start(departure);
    const { frame, rank } = departure;
    const queue = (this.#queues[rank] ??= { frames: new Queue(), bytes: 0 });
    if (queue.bytes + frame.bytes.length > this.limitBytes) {
      this.#drops++;
      return trace.emit({
        packetId: frame.id,
        stage: 'drop',
        where: this.name,
        note: `The queue towards ${this.peer} is full.`,
      });
    }
    queue.frames.push(departure);
    queue.bytes += frame.bytes.length;
    if (this.#waiting++ === 0) this.#serveWhenFree();
  }

  #serveWhenFree(): void {
    const { timeline } = this.sim;
    timeline.call(timeline.nsUntil(this.#freeAtS, this.#freeAtNs), this, this.#serve, undefined);
  }

  #serve(): void {
    const queue = this.#queues.findLast((candidate) => candidate?.frames.length);
    const departure = queue?.frames.shift();
    if (!queue || !departure) return;
    queue.bytes -= departure.frame.bytes.length;
    this.#start(departure);
    if (--this.#waiting > 0) this.#serveWhenFree();
  }

  #start({ frame, atDeparture }: Departure): void {
    const { cable } = this;
    if (!cable) return;
    const { s, ns } = this.sim.timeline.now;
    this.#freeAtS = s;
    this.#freeAtNs = ns + slotNs(frame.bytes.length, cable.speedBps);
    cable.send(atDeparture?.() ?? frame);
  }
}
