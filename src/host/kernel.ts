import type { Nic } from '../nic/nic.js';
import type { ClockSpec } from '../phc/clock.js';
import type { Phc } from '../phc/phc.js';
import { SystemClock } from '../phc/system-clock.js';
import { VirtualClock } from '../phc/virtual-clock.js';
import { type Errno, SysError } from '../sim/errno.js';
import type { FindingCode } from '../sim/finding-codes.js';
import type { Sim } from '../sim/sim.js';
import { type IpPrefix, linkLocalOf } from '../wire/ip-address.js';
import { XfrmContext } from '../xfrm/context.js';
import type { Labels } from '../xfrm/labels.js';
import { Xfrm } from '../xfrm/xfrm.js';
import { Contention } from './contention.js';
import type { Caller } from './file.js';
import { IpStack } from './ip/ip-stack.js';
import type { NetDevice } from './link/device.js';
import { EthernetDevice } from './link/ethernet-device.js';
import { LinkLayer } from './link/link-layer.js';
import { VlanDevice } from './link/vlan-device.js';
import { PtpDevices } from './ptp-devices.js';
import { Tcp } from './tcp/tcp.js';
import { Udp } from './udp/udp.js';
import { UnixNames } from './unix/unix-names.js';

const MULTICAST_PREFIXES = [
  { address: '224.0.0.0', prefixLength: 4 },
  { address: 'ff00::', prefixLength: 8 },
];

/** One emulated machine. The lab builds and inspects it; programs reach it only through a `Host`. */
export class Kernel {
  readonly clock: SystemClock;
  readonly ip: IpStack;
  /** For `clock`. */
  readonly contention: Contention;
  /** The physical clocks: `/dev/ptp0` and on. */
  readonly phcs: Phc[] = [];
  readonly ptp: PtpDevices;
  readonly links: LinkLayer;
  readonly xfrm: Xfrm;
  readonly udp: Udp;
  readonly tcp: Tcp;
  readonly unixNames = new UnixNames();
  readonly sysctl = { tstampAllowData: true };
  /** The programs attached now. */
  readonly callers = new Set<Caller>();

  constructor(
    readonly sim: Sim,
    readonly name: string,
    clock: ClockSpec,
    labels: Labels,
  ) {
    this.clock = new SystemClock(sim, name, clock);
    this.contention = new Contention(this.clock);
    this.ptp = new PtpDevices(sim, name);
    this.links = new LinkLayer(sim, name, this.clock);
    this.xfrm = new Xfrm(
      new XfrmContext(sim, this.clock, (nameOrIndex) => this.links.find(nameOrIndex), labels),
    );
    this.ip = new IpStack(sim, this.links, this.xfrm);
    this.udp = new Udp(this);
    this.tcp = new Tcp(this);
  }

  addNic(name: string, nic: Nic, addresses: readonly IpPrefix[]): NetDevice {
    const { phc } = nic;
    if (phc && !this.phcs.includes(phc)) {
      this.phcs.push(phc);
      this.ptp.register(() => phc);
    }
    return this.#addDevice(new EthernetDevice(this.links, name, nic), addresses);
  }

  addVlan(name: string, parent: NetDevice, id: number, addresses: readonly IpPrefix[]): NetDevice {
    return this.#addDevice(new VlanDevice(this.links, name, parent, id), addresses);
  }

  virtualClockIndexes(device: NetDevice): number[] {
    return this.ptp.of(device.nic?.phc)?.vclocks.map(({ index }) => index) ?? [];
  }

  /** A hardware stamp as a virtual clock tells it; undefined if there is no such clock. */
  virtualClockTime(index: number, hardwareNs: bigint): bigint | undefined {
    const clock = this.ptp.find(index)?.clock;
    return clock instanceof VirtualClock ? clock.convert(hardwareNs) : undefined;
  }

  /** A program has set or adjusted a clock. */
  steered(contention: Contention, caller: Caller): void {
    const rival = contention.rivalOf(caller, this.sim.timeline.now);
    if (!rival || !this.callers.has(rival)) return;
    this.raise(
      'clock-contended',
      caller,
      `Both ${caller.name} and ${rival.name} are steering clock ${contention.clock.id}.`,
    );
  }

  raise(code: FindingCode, caller: Caller, message: string): void {
    this.sim.findings.raise(code, this.name, message, caller.name);
  }

  /** Raises the finding, and returns the error to throw. */
  unsupported(caller: Caller, what: string, errno: Errno): SysError {
    this.raise('unsupported-call', caller, `${what} is not emulated, and failed with ${errno}.`);
    return new SysError(errno, `${what} is not emulated`);
  }

  #addDevice(device: NetDevice, addresses: readonly IpPrefix[]): NetDevice {
    this.links.devices.push(device);
    for (const prefix of [...addresses, { address: linkLocalOf(device.mac), prefixLength: 64 }])
      this.ip.addAddress(device, prefix);
    for (const prefix of MULTICAST_PREFIXES) this.ip.routes.add({ prefix, device, gateway: undefined });
    return device;
  }
}
