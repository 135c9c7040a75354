import { type HwtstampConfig, type HwtstampRequest, validateHwtstamp } from '../nic/hwtstamp.js';
import type { Nic } from '../nic/nic.js';
import { SOFTWARE_STAMPING, type TimestampingCapabilities, type TxStampCounters } from '../nic/stamper.js';
import type { SystemClockId } from '../phc/system-clock.js';
import { ADJ, completeTimex, type Timex, type TimexResult } from '../phc/timex.js';
import { type Errno, SysError } from '../sim/errno.js';
import type { UtcParameters } from '../sim/leap-seconds.js';
import type { Noise } from '../sim/noise.js';
import type { Cancel } from '../sim/signal.js';
import type { IpAddress } from '../wire/ip-address.js';
import { Epoll } from './epoll.js';
import { type Caller, type OpenFile, requirePrivilege } from './file.js';
import { listRoutes, type RouteInfo, type RouteLookup } from './ip/route-info.js';
import type { Kernel } from './kernel.js';
import { configureFor } from './link/hwtstamp-users.js';
import type { InterfaceInfo, LinkChange } from './link/interface-info.js';
import { openSocket } from './open-socket.js';
import { PhcFile } from './phc-file.js';
import type { Socket, SocketFamily, SocketType } from './socket/socket.js';
import { Sysctl } from './sysctl.js';
import { TimerFd } from './timerfd.js';
import { type Deadline, type Interest, type OnReady, waitForFiles, watchFiles } from './wait.js';
import { XfrmCalls } from './xfrm-calls.js';

export type ClockId = SystemClockId | PhcFile;

/** What `ETHTOOL_GET_TS_INFO` says. */
export interface TimestampingInfo extends TimestampingCapabilities {
  /** N in `/dev/ptpN`, or -1. */
  readonly phcIndex: number;
}

const STEERING_MODES = ADJ.OFFSET | ADJ.FREQUENCY | ADJ.SETOFFSET | ADJ.TICK;

/**
 * One program's system calls on an emulated host. Every call is synchronous, takes no emulated time, and
 * throws a `SysError` where Linux returns an errno. Nothing here shows true time.
 */
export class Host {
  readonly #kernel: Kernel;
  readonly caller: Caller;
  /** IPsec. */
  readonly xfrm: XfrmCalls;
  /** `/proc/sys/net/core`. */
  readonly sysctl: Sysctl;
  readonly #files = new Set<OpenFile>();
  #sweepAt = 64;

  constructor(kernel: Kernel, caller: Caller) {
    this.#kernel = kernel;
    this.caller = caller;
    this.xfrm = new XfrmCalls(kernel.xfrm, caller);
    this.sysctl = new Sysctl(kernel, caller);
    kernel.callers.add(caller);
  }

  get name(): string {
    return this.#kernel.name;
  }

  /** Closes every file that this program opened. */
  exit(): void {
    for (const file of this.#files) file.close();
    this.#files.clear();
    this.xfrm.unsubscribeAll();
    this.#kernel.callers.delete(this.caller);
  }

  /** For a door that meets a call with no method here: raises the finding, and returns the error to throw. */
  unsupported(what: string, errno: Errno): SysError {
    return this.#kernel.unsupported(this.caller, what, errno);
  }

  /** Randomness that depends on the lab's seed, the host and `purpose` alone. */
  random(purpose: string): Noise {
    return this.#kernel.sim.noise(`${this.name}/random/${purpose}`);
  }

  socket(family: SocketFamily, type: SocketType, protocol = 0): Socket {
    return this.#own(openSocket(this.#kernel, this.caller, family, type, protocol));
  }

  /** Like `listener.accept()`, and the new socket closes when this program exits. */
  accept(listener: Socket): Socket {
    return this.#own(listener.accept());
  }

  /** Whether a Unix socket's name exists, as `stat` would find it. */
  hasSocketFile(path: string): boolean {
    return this.#kernel.unixNames.has(path);
  }

  /** Removes a Unix socket's name. */
  unlink(path: string): void {
    this.#kernel.unixNames.unlink(path);
  }

  timerfd(clock: SystemClockId): TimerFd {
    return this.#own(new TimerFd(this.#kernel.clock, clock));
  }

  epoll(): Epoll {
    return this.#own(new Epoll());
  }

  /**
   * What a blocking call does: calls back once, when a file is ready or the deadline has passed.
   * A `bigint` is a timeout on CLOCK_MONOTONIC. With no files it is a sleep.
   */
  wait(interests: readonly Interest[], until: bigint | Deadline | undefined, onDone: () => void): Cancel {
    const { clock } = this.#kernel;
    const deadline: Deadline | undefined =
      typeof until === 'bigint' ? { clock: 'MONOTONIC', atNs: clock.read('MONOTONIC') + until } : until;
    return waitForFiles(clock, interests, deadline, onDone);
  }

  /** Calls back each time that one of the files turns ready, like edge-triggered epoll. With `self`, as its method. */
  watch<File extends OpenFile, Self = undefined>(
    interests: readonly Interest<File>[],
    onReady: OnReady<Self, File>,
    self?: Self,
  ): Cancel {
    return watchFiles(this.#kernel.sim.timeline, interests, onReady, self as Self);
  }

  /** How many physical clocks there are. They are `/dev/ptp0` and on. */
  get phcCount(): number {
    return this.#kernel.phcs.length;
  }

  /** Each N for which there is a `/dev/ptpN`, virtual clocks included. */
  phcIndexes(): number[] {
    return this.#kernel.ptp.indexes.filter((index) => !this.#phcHidden(index));
  }

  /** Opens `/dev/ptpN`. */
  openPhc(index: number, writable = true): PhcFile {
    if (this.#phcHidden(index)) throw new SysError('ENOENT', `/dev/ptp${index} is not there yet`);
    return this.#own(new PhcFile(this.#kernel, this.caller, index, writable));
  }

  /** The UTC offset and the coming leap second, as a GNSS receiver tells them. */
  utcParameters(): UtcParameters {
    return this.#kernel.sim.leapSeconds.now;
  }

  clockGettime(clock: ClockId): bigint {
    return typeof clock === 'string' ? this.#kernel.clock.read(clock) : clock.gettime();
  }

  clockSettime(clock: ClockId, ns: bigint): void {
    if (typeof clock !== 'string') return clock.settime(ns);
    if (clock !== 'REALTIME') throw new SysError('EINVAL', `CLOCK_${clock} cannot be set`);
    requirePrivilege(this.caller, 'setting the clock');
    this.#kernel.clock.settime(ns);
    this.#kernel.steered(this.#kernel.contention, this.caller);
  }

  clockAdjtime(clock: ClockId, request: Partial<Timex>): TimexResult {
    const timex = completeTimex(request);
    if (typeof clock !== 'string') return clock.adjtime(timex);
    if (clock !== 'REALTIME') throw new SysError('EOPNOTSUPP', `CLOCK_${clock} cannot be adjusted`);
    const reads = timex.modes === 0 || timex.modes === ADJ.OFFSET_SS_READ;
    if (!reads) requirePrivilege(this.caller, 'adjusting the clock');
    const result = this.#kernel.clock.adjtime(timex);
    if (!reads && timex.modes & STEERING_MODES) this.#kernel.steered(this.#kernel.contention, this.caller);
    return result;
  }

  interfaces(): InterfaceInfo[] {
    return this.#kernel.links.devices.map((device) => device.info());
  }

  interface(nameOrIndex: string | number): InterfaceInfo {
    return this.#kernel.links.get(nameOrIndex).info();
  }

  /** `ip link set`. */
  setLink(nameOrIndex: string | number, change: LinkChange): void {
    requirePrivilege(this.caller, 'changing an interface');
    this.#kernel.links.get(nameOrIndex).change(change);
  }

  /** `ip route`. */
  routes(): RouteInfo[] {
    return listRoutes(this.#kernel.ip.routes);
  }

  /** `ip route get`. */
  route(destination: IpAddress, from: { source?: IpAddress; interfaceIndex?: number } = {}): RouteLookup {
    const { links, ip } = this.#kernel;
    const via = from.interfaceIndex ? links.get(from.interfaceIndex) : undefined;
    const route = ip.routes.resolve(destination, from.source, via);
    const { kind, source, nextHop, device } = route;
    return { kind, source, destination: route.destination, nextHop, interfaceIndex: device.index };
  }

  /** The `RTM_NEWLINK` events. The listener runs from the timeline, with the state as of the change. */
  onLinkChange(listener: (info: InterfaceInfo) => void): Cancel {
    let listening = true;
    const unsubscribe = this.#kernel.links.deviceChanged.on((device) => {
      const info = device.info();
      this.#kernel.sim.timeline.after(0n, () => listening && listener(info));
    });
    return () => {
      listening = false;
      unsubscribe();
    };
  }

  /** `ETHTOOL_GET_TS_INFO`. */
  getTsInfo(nameOrIndex: string | number): TimestampingInfo {
    const { nic } = this.#kernel.links.get(nameOrIndex);
    return {
      ...(nic?.stamper.capabilities ?? SOFTWARE_STAMPING),
      phcIndex: nic?.phc && nic.stamper.present ? this.#kernel.phcs.indexOf(nic.phc) : -1,
    };
  }

  /** The statistics of `ethtool -I -T`. */
  getTsStats(name: string): TxStampCounters {
    return this.#nic(name).txStampCounters;
  }

  /** `SIOCGHWTSTAMP`. */
  getHwtstamp(name: string): HwtstampConfig {
    return this.#nic(name).stamper.report();
  }

  /** `SIOCSHWTSTAMP`. Returns what the driver applied. */
  setHwtstamp(name: string, request: HwtstampRequest): HwtstampConfig {
    requirePrivilege(this.caller, 'SIOCSHWTSTAMP');
    this.#kernel.links.get(name);
    const config = validateHwtstamp(request);
    return configureFor(this.#kernel, this.caller, this.#nic(name), config);
  }

  /** Whether no driver has registered this PHC. */
  #phcHidden(index: number): boolean {
    const phc = this.#kernel.phcs[index];
    return !!phc && !this.#kernel.links.devices.some(({ nic }) => nic?.phc === phc && nic.stamper.present);
  }

  #nic(name: string): Nic {
    const { nic, fullName } = this.#kernel.links.get(name);
    if (!nic) throw new SysError('EOPNOTSUPP', `${fullName} has no hardware timestamping`);
    return nic;
  }

  #own<File extends OpenFile>(file: File): File {
    // Forgetting closed files in batches spares every file a listener.
    if (this.#files.size >= this.#sweepAt) {
      for (const other of this.#files) if (other.closed) this.#files.delete(other);
      this.#sweepAt = 64 + 2 * this.#files.size;
    }
    this.#files.add(file);
    return file;
  }
}
