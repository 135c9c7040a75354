import {
  BOTH_EDGES,
  type ExttsEvent,
  type PeroutRequest,
  type Pin,
  type PinFunction,
  PTP_EXTTS,
} from '../phc/pins.js';
import type { PtpClock } from '../phc/ptp-clock.js';
import type { SystemClockId } from '../phc/system-clock.js';
import { ADJ, type Timex, type TimexResult } from '../phc/timex.js';
import { VirtualClock } from '../phc/virtual-clock.js';
import { SysError } from '../sim/errno.js';
import type { Cancel } from '../sim/signal.js';
import { type Caller, OpenFile, POLL, requirePrivilege } from './file.js';
import type { Kernel } from './kernel.js';
import { type OffsetSample, PhcReader } from './phc-reader.js';
import { enqueueEvent, type PtpDevice } from './ptp-devices.js';

export const PTP_MAX_SAMPLES = 25;
const MAX_CHANNELS = 2048;
const MAX_EVENTS_PER_READ = 30;
const OFFSET_CLOCKS: readonly SystemClockId[] = ['REALTIME', 'MONOTONIC', 'MONOTONIC_RAW'];

/** `struct ptp_clock_caps`. */
export interface PhcCapabilities {
  readonly maxAdjPpb: number;
  readonly extTsChannels: number;
  readonly perOutChannels: number;
  readonly pps: boolean;
  readonly pins: number;
  readonly crossTimestamping: boolean;
  /** Zero if it cannot adjust its phase. */
  readonly maxPhaseAdjNs: number;
}

/** `struct ptp_sys_offset_precise`: three clocks at one instant. */
export interface CrossTimestamp {
  readonly phcNs: bigint;
  readonly realtimeNs: bigint;
  readonly monotonicRawNs: bigint;
}

/** What `/sys/class/ptp/ptpN` adds to the capabilities. */
export interface PhcAttributes {
  /** `clock_name`. */
  readonly name: string;
  /** The N of each of its virtual clocks, and `max_vclocks`. Undefined for a clock that is itself virtual. */
  readonly vclocks: { readonly indexes: number[]; readonly max: number } | undefined;
}

/** An open `/dev/ptpN`. Pass it to `Host.clockGettime` and its kin as the clock. */
export class PhcFile extends OpenFile {
  readonly #kernel: Kernel;
  readonly #caller: Caller;
  readonly #device: PtpDevice;
  readonly #reader: PhcReader;
  readonly #events: ExttsEvent[] = [];
  /** The channels whose events this file gets; all of them if undefined. */
  #mask: Set<number> | undefined;
  readonly #subscriptions: Cancel[];

  constructor(
    kernel: Kernel,
    caller: Caller,
    readonly index: number,
    readonly writable: boolean,
  ) {
    super();
    const device = kernel.ptp.find(index);
    if (!device) throw new SysError('ENOENT', `host ${kernel.name} has no /dev/ptp${index}`);
    this.#kernel = kernel;
    this.#caller = caller;
    this.#device = device;
    this.#reader = new PhcReader(device.clock, kernel.clock);
    this.#subscriptions = [
      device.clock.pins.stamped.on((event) => {
        if (this.#mask?.has(event.index) === false) return;
        enqueueEvent(this.#events, event);
        this.woken.emit(POLL.IN);
      }),
      kernel.ptp.changed.on(() => device.removed && this.woken.emit(POLL.ERR)),
    ];
  }

  /** `PTP_CLOCK_GETCAPS`. */
  getCaps(): PhcCapabilities {
    const {
      maxAdjPpb,
      extTsChannels = 0,
      perOutChannels = 0,
      pins = [],
      ...features
    } = this.#clock().features;
    const { pps = false, crossTimestamping = false, maxPhaseAdjNs = 0 } = features;
    return {
      maxAdjPpb,
      extTsChannels,
      perOutChannels,
      pps,
      pins: pins.length,
      crossTimestamping,
      maxPhaseAdjNs,
    };
  }

  gettime(): bigint {
    this.#clock();
    return this.#reader.read();
  }

  settime(ns: bigint): void {
    const clock = this.#writableClock();
    this.#checkSteerable();
    clock.settime(ns);
    this.#kernel.steered(this.#device.contention, this.#caller);
  }

  adjtime(request: Timex): TimexResult {
    if (request.modes === 0) return this.#clock().adjtime(request);
    const clock = this.#writableClock();
    if (request.modes & (ADJ.SETOFFSET | ADJ.FREQUENCY | ADJ.OFFSET)) this.#checkSteerable();
    const result = clock.adjtime(request);
    this.#kernel.steered(this.#device.contention, this.#caller);
    return result;
  }

  /** For a caller that can wait: how long to do so before the call that reads the clock `count` times. */
  beginReads(count: number): bigint {
    this.#checkSamples(count);
    return this.#reader.begin(count);
  }

  /** `PTP_SYS_OFFSET`: CLOCK_REALTIME and the PHC in turn, with CLOCK_REALTIME first and last. */
  sysOffset(count: number): bigint[] {
    this.#checkSamples(count);
    const samples = this.#reader.sample(count, 'REALTIME');
    return [...samples.flatMap(({ beforeNs, phcNs }) => [beforeNs, phcNs]), this.#kernel.clock.read()];
  }

  /** `PTP_SYS_OFFSET_EXTENDED`. */
  sysOffsetExtended(count: number, id: SystemClockId = 'REALTIME'): OffsetSample[] {
    if (this.#clock().features.noExtendedOffset)
      throw new SysError('EOPNOTSUPP', 'this PHC has no PTP_SYS_OFFSET_EXTENDED');
    this.#checkSamples(count);
    if (!OFFSET_CLOCKS.includes(id))
      throw new SysError('EINVAL', `a PHC cannot be compared with CLOCK_${id}`);
    return this.#reader.sample(count, id);
  }

  /** `PTP_SYS_OFFSET_PRECISE`. */
  sysOffsetPrecise(): CrossTimestamp {
    const [phc, system] = [this.#clock(), this.#kernel.clock];
    if (!phc.features.crossTimestamping)
      throw new SysError('EOPNOTSUPP', 'this PHC has no cross-timestamping');
    return { phcNs: phc.read(), realtimeNs: system.read(), monotonicRawNs: system.read('MONOTONIC_RAW') };
  }

  /** `PTP_PIN_GETFUNC`. */
  getPin(index: number): Pin {
    return { ...this.#clock().pins.get(index) };
  }

  /** `PTP_PIN_SETFUNC`. */
  setPin(index: number, func: PinFunction, chan = 0): void {
    this.#writableClock().pins.assign(index, func, chan);
  }

  /** `PTP_EXTTS_REQUEST2`, or if not `strict`, `PTP_EXTTS_REQUEST`. `flags` are `PTP_EXTTS` bits. */
  requestExtts(index: number, flags: number, strict = true): void {
    const { pins } = this.#writableClock();
    if (!strict) return pins.setInput(index, flags & (PTP_EXTTS.ENABLE_FEATURE | BOTH_EDGES));
    if (flags >>> 0 >= 2 * PTP_EXTTS.EXT_OFFSET) throw new SysError('EINVAL', `unknown flags in ${flags}`);
    if (flags & PTP_EXTTS.ENABLE_FEATURE && !(flags & BOTH_EDGES))
      throw new SysError('EINVAL', 'the request names no edge');
    pins.setInput(index, flags | PTP_EXTTS.STRICT_FLAGS);
  }

  /** `PTP_PEROUT_REQUEST2`. */
  requestPerout(request: PeroutRequest): void {
    this.#writableClock().pins.setOutput(request);
  }

  /** `PTP_ENABLE_PPS`. Its events would go to a `/dev/ppsN`, so only turning them off can succeed. */
  enablePps(enable: boolean): void {
    const { features } = this.#writableClock();
    requirePrivilege(this.#caller, 'PTP_ENABLE_PPS');
    if (!features.pps) throw new SysError('EOPNOTSUPP', 'this PHC has no PPS event');
    if (enable)
      throw this.#kernel.unsupported(this.#caller, 'The /dev/ppsN that PTP_ENABLE_PPS feeds', 'EOPNOTSUPP');
  }

  /** `PTP_MASK_CLEAR_ALL`: this file gets no more events. */
  clearMask(): void {
    this.#clock();
    this.#mask = new Set();
  }

  /** `PTP_MASK_EN_SINGLE`: this file gets the channel's events again. */
  unmask(channel: number): void {
    this.#clock();
    if (channel >= MAX_CHANNELS) throw new SysError('EFAULT', `there is no channel ${channel}`);
    this.#mask?.add(channel);
  }

  /** The oldest external timestamps, or `EAGAIN`. Each open file has a queue of its own. */
  read(maxEvents = MAX_EVENTS_PER_READ): ExttsEvent[] {
    this.#clock();
    if (this.#events.length === 0) throw new SysError('EAGAIN', 'there is no event');
    return this.#events.splice(0, Math.min(maxEvents, MAX_EVENTS_PER_READ));
  }

  /** sysfs's `fifo`: the oldest event in the queue that the device keeps for it. */
  readFifo(): ExttsEvent | undefined {
    this.#clock();
    return this.#device.fifo.shift();
  }

  getAttributes(): PhcAttributes {
    const clock = this.#clock();
    const { vclocks, maxVclocks: max } = this.#device;
    const owner = this.#kernel.links.devices.find(({ nic }) => nic?.phc === clock);
    return {
      name: clock.features.name ?? owner?.info().driver ?? '',
      vclocks:
        clock instanceof VirtualClock ? undefined : { indexes: vclocks.map(({ index }) => index), max },
    };
  }

  /** Writes `n_vclocks`. Returns the N of each virtual clock. */
  setVclocks(count: number): number[] {
    this.#checkSysfsWrite();
    this.#kernel.ptp.setVclocks(this.#device, count);
    return this.#device.vclocks.map(({ index }) => index);
  }

  /** Writes `max_vclocks`. */
  setMaxVclocks(count: number): void {
    this.#checkSysfsWrite();
    this.#kernel.ptp.setMaxVclocks(this.#device, count);
  }

  protected readiness(): number {
    if (this.#device.removed) return POLL.ERR;
    return this.#events.length > 0 ? POLL.IN : 0;
  }

  protected release(): void {
    // The clock and its channels outlive the file.
    for (const unsubscribe of this.#subscriptions) unsubscribe();
  }

  #clock(): PtpClock {
    this.checkOpen();
    if (this.#device.removed) throw new SysError('ENODEV', `/dev/ptp${this.index} has been removed`);
    return this.#device.clock;
  }

  #writableClock(): PtpClock {
    const clock = this.#clock();
    if (!this.writable) throw new SysError('EACCES', `/dev/ptp${this.index} is open read-only`);
    return clock;
  }

  #checkSteerable(): void {
    const { vclocks, clock } = this.#device;
    if (vclocks.length > 0 && !clock.features.freeRunningCycles)
      throw new SysError('EBUSY', `/dev/ptp${this.index} runs free while it has virtual clocks`);
  }

  #checkSamples(count: number): void {
    this.#clock();
    if (!(Number.isInteger(count) && count >= 0 && count <= PTP_MAX_SAMPLES))
      throw new SysError('EINVAL', `a call takes up to ${PTP_MAX_SAMPLES} samples`);
  }

  #checkSysfsWrite(): void {
    this.#clock();
    if (!this.#caller.privileged)
      throw new SysError('EACCES', 'only a privileged program can write to sysfs');
  }
}
