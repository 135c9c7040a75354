import { Phc } from '../phc/phc.js';
import type { ExttsEvent } from '../phc/pins.js';
import type { PtpClock } from '../phc/ptp-clock.js';
import { VirtualClock } from '../phc/virtual-clock.js';
import { SysError } from '../sim/errno.js';
import { Signal } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { Contention } from './contention.js';

/** Linux's ring of 128 keeps one place free. */
const EVENT_QUEUE_LENGTH = 127;
const DEFAULT_MAX_VCLOCKS = 20;
const LARGEST_MAX_VCLOCKS = 1024;

/** A full queue loses its oldest event. */
export function enqueueEvent(queue: ExttsEvent[], event: ExttsEvent): void {
  if (queue.push(event) > EVENT_QUEUE_LENGTH) queue.shift();
}

/** One `/dev/ptpN`. */
export class PtpDevice {
  readonly contention: Contention;
  readonly vclocks: PtpDevice[] = [];
  maxVclocks = DEFAULT_MAX_VCLOCKS;
  /** The events that sysfs's `fifo` has yet to give. */
  readonly fifo: ExttsEvent[] = [];
  /** A virtual clock that was deleted while a program may still have it open. */
  removed = false;

  constructor(
    readonly index: number,
    readonly clock: PtpClock,
  ) {
    this.contention = new Contention(clock);
    clock.pins.stamped.on((event) => enqueueEvent(this.fifo, event));
  }
}

/** A host's PHCs and their virtual clocks. */
export class PtpDevices {
  /** Fires when a virtual clock has been made or removed. */
  readonly changed = new Signal<PtpDevice>();
  readonly #devices = new Map<number, PtpDevice>();

  constructor(
    private readonly sim: Sim,
    private readonly hostName: string,
  ) {}

  get indexes(): number[] {
    return [...this.#devices.keys()].sort((a, b) => a - b);
  }

  find(index: number): PtpDevice | undefined {
    return this.#devices.get(index);
  }

  of(phc: Phc | undefined): PtpDevice | undefined {
    return [...this.#devices.values()].find(({ clock }) => clock === phc);
  }

  /** Gives the clock the lowest free number. */
  register(make: (index: number) => PtpClock): PtpDevice {
    let index = 0;
    while (this.#devices.has(index)) index++;
    const device = new PtpDevice(index, make(index));
    this.#devices.set(index, device);
    return device;
  }

  /** `n_vclocks`. The newest go first. */
  setVclocks(parent: PtpDevice, count: number): void {
    const phc = physical(parent);
    if (!(Number.isInteger(count) && count >= 0 && count <= parent.maxVclocks))
      throw new SysError('EINVAL', `n_vclocks must be from 0 to max_vclocks, which is ${parent.maxVclocks}`);
    while (parent.vclocks.length < count) {
      const name = `ptp${parent.index}_virt`;
      const device = this.register(
        (index) => new VirtualClock(this.sim, `${this.hostName}.ptp${index}`, name, phc),
      );
      parent.vclocks.push(device);
      this.changed.emit(device);
    }
    for (const device of parent.vclocks.splice(count)) {
      device.removed = true;
      if (device.clock instanceof VirtualClock) device.clock.dispose();
      this.#devices.delete(device.index);
      this.changed.emit(device);
    }
  }

  /** `max_vclocks`. */
  setMaxVclocks(parent: PtpDevice, count: number): void {
    physical(parent);
    const lowest = Math.max(parent.vclocks.length, 1);
    if (!(Number.isInteger(count) && count >= lowest && count <= LARGEST_MAX_VCLOCKS))
      throw new SysError('EINVAL', `max_vclocks must be from ${lowest} to ${LARGEST_MAX_VCLOCKS}`);
    parent.maxVclocks = count;
  }
}

function physical({ clock, index }: PtpDevice): Phc {
  if (clock instanceof Phc) return clock;
  throw new SysError('ENOENT', `/dev/ptp${index} is a virtual clock, and has none of its own`);
}
