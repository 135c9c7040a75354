import { SOF_TIMESTAMPING as SOF } from '../../nic/timestamping-flags.js';
import { SysError } from '../../sim/errno.js';
import type { Cancel } from '../../sim/signal.js';
import {
  emitEthernet,
  ETH_HLEN,
  ETH_P,
  etherTypeOf,
  sourceMac,
  VLAN_HLEN,
  vlanTagOf,
} from '../../wire/ethernet.js';
import { Frame } from '../../wire/frame.js';
import { type Caller, POLL, READABLE, WRITABLE } from '../file.js';
import type { Kernel } from '../kernel.js';
import type { NetDevice } from '../link/device.js';
import {
  EMPTY_TRUESIZE,
  HEADROOM,
  type InPacket,
  PACKET_TYPE,
  type SendInfo,
  truesizeOf,
} from '../link/packet.js';
import type { PacketAddress, SocketAddress } from '../socket/address.js';
import type { ControlMessage } from '../socket/control.js';
import { type Datagram, DatagramSocket } from '../socket/datagram-socket.js';
import type { ErrorEntry } from '../socket/error-queue.js';
import { bindOption, type BoundOption, type OptionName } from '../socket/options.js';
import type { SendRequest } from '../socket/socket.js';
import type { TxRequest } from '../socket/timestamping.js';
import { PACKET_OPTIONS, PacketSettings } from './packet-options.js';
import type { RingMemory } from './ring-memory.js';
import { RING_OPTIONS, Rings } from './rings.js';
import { chooseStamp, PAGE_SIZE, TP_STATUS } from './tpacket.js';

interface Captured extends Datagram {
  readonly packet: InPacket;
  readonly length: number;
}

function linkAddress(address: SocketAddress): PacketAddress {
  if (!('ifindex' in address))
    throw new SysError('EINVAL', 'a packet socket needs an interface index and a protocol');
  return address;
}

/** Past one page, Linux keeps all but the header in whole pages. */
function frameTruesize(length: number): number {
  return length + HEADROOM < PAGE_SIZE
    ? truesizeOf(length + HEADROOM)
    : EMPTY_TRUESIZE + Math.ceil((length - ETH_HLEN) / PAGE_SIZE) * PAGE_SIZE;
}

/** An `AF_PACKET` socket: `raw` has the Ethernet header, `dgram` is cooked. Its protocol is an EtherType in host order. */
export class PacketSocket extends DatagramSocket<Captured> {
  readonly #rings: Rings;
  readonly #settings: PacketSettings;
  readonly #stopWatchingLinks: Cancel;
  #etherType = 0;
  #device: NetDevice | undefined;
  #stopListening: Cancel | undefined;

  constructor(kernel: Kernel, caller: Caller, type: 'raw' | 'dgram', etherType: number) {
    super(kernel, caller, 'packet', type, 0);
    this.#rings = new Rings(kernel.clock, type === 'dgram', () => this.woken.emit(READABLE));
    this.#settings = new PacketSettings(kernel.links, this.#rings);
    this.#stopWatchingLinks = kernel.links.deviceChanged.on(
      (device) => device === this.#device && this.#checkUp(),
    );
    this.#listen(etherType);
  }

  bind(address: SocketAddress): void {
    this.checkOpen();
    const { ifindex, protocol } = linkAddress(address);
    this.#device = ifindex === 0 ? undefined : this.kernel.links.get(ifindex);
    this.#listen(protocol || this.#etherType);
    this.#checkUp();
  }

  connect(): void {
    throw new SysError('EOPNOTSUPP', 'a packet socket cannot connect');
  }

  shutdown(): void {
    throw new SysError('EOPNOTSUPP', 'a packet socket cannot be shut down');
  }

  getsockname(): PacketAddress {
    this.checkOpen();
    const device = this.#device;
    return {
      ifindex: device?.index ?? 0,
      protocol: this.#etherType,
      mac: device?.mac,
      hardwareType: device?.hardwareType ?? 0,
      packetType: 0,
    };
  }

  getpeername(): never {
    throw new SysError('EOPNOTSUPP', 'a packet socket has no peer');
  }

  override mmap(length: number, memory?: RingMemory): RingMemory {
    this.checkOpen();
    return this.#rings.map(length, memory);
  }

  override munmap(): void {
    this.#rings.unmap();
  }

  /** With a TX ring, the data is ignored and the ring's frames are sent. */
  sendmsg({ data, to, control }: SendRequest): number {
    this.checkOpen();
    const address = to && linkAddress(to);
    const device = address ? this.kernel.links.find(address.ifindex) : this.#device;
    if (!device) throw new SysError('ENXIO', 'the send names no interface, and the socket is bound to none');
    if (!device.up) throw new SysError('ENETDOWN', `${device.fullName} is down`);
    const request = this.timestamping.request(control);
    if (!this.#rings.shapes.tx) {
      this.#send(device, address, data, request);
      return data.length;
    }
    const total = this.#rings.tx?.flush((frame, done) =>
      this.#send(device, address, frame, request, (hardwareNs) => {
        done({ softwareNs: undefined, hardwareNs });
        this.woken.emit(WRITABLE);
      }),
    );
    return total ?? 0;
  }

  protected describe({ data, length, packet: { vlanTci } }: Captured, control: ControlMessage[]): void {
    if (!this.#settings.auxiliaryData) return;
    const tag =
      vlanTci === undefined
        ? { status: TP_STATUS.USER, vlanTci: 0, vlanTpid: 0 }
        : {
            status: TP_STATUS.USER | TP_STATUS.VLAN_VALID | TP_STATUS.VLAN_TPID_VALID,
            vlanTci,
            vlanTpid: ETH_P.VLAN,
          };
    control.push({
      type: 'PACKET_AUXDATA',
      length,
      snapLength: data.length,
      networkAt: this.type === 'raw' ? ETH_HLEN : 0,
      ...tag,
    });
  }

  protected describeError({ error }: ErrorEntry, control: ControlMessage[]): undefined {
    control.push({ type: 'PACKET_TX_TIMESTAMP', error });
  }

  protected option(name: OptionName): BoundOption | undefined {
    return (
      bindOption(PACKET_OPTIONS, name, this.#settings) ??
      bindOption(RING_OPTIONS, name, this.#rings) ??
      this.filterOption(name)
    );
  }

  protected override readiness(): number {
    return (
      super.readiness() |
      (this.#rings.rx?.readable ? READABLE : 0) |
      (this.#rings.tx?.writable ? WRITABLE : 0)
    );
  }

  protected override release(): void {
    super.release();
    this.#stopListening?.();
    this.#stopWatchingLinks();
    this.#settings.leaveAll();
    this.#rings.unmap();
  }

  #send(
    device: NetDevice,
    to: PacketAddress | undefined,
    data: Uint8Array,
    request: TxRequest,
    onLeft?: SendInfo['onLeft'],
  ): void {
    const header = {
      destination: to?.mac ?? 0,
      source: device.mac,
      etherType: to?.protocol ?? this.#etherType,
    };
    const bytes = this.type === 'raw' ? Buffer.from(data) : emitEthernet(header, data);
    if (
      bytes.length >
      device.mtu + ETH_HLEN + (vlanTagOf(bytes) !== undefined && device.nic ? VLAN_HLEN : 0)
    ) {
      throw new SysError('EMSGSIZE', `a frame of ${bytes.length} bytes is too long for ${device.name}`);
    }
    this.checkCanSend();
    if (bytes.length < ETH_HLEN || (this.type === 'dgram' && !to && device.nic))
      throw new SysError('EINVAL', 'the frame has no complete Ethernet header');
    const truesize = frameTruesize(data.length);
    const info = {
      ...this.sendInfo(request.txFlags, this.timestamping.takeKey(request, true), truesize, bytes),
      onLeft,
    };
    if (!device.transmit({ frame: new Frame(info.id, bytes), info }))
      throw new SysError('ENOBUFS', `the transmit queue of ${device.name} is full`);
  }

  #listen(etherType: number): void {
    const { links } = this.kernel;
    this.#stopListening?.();
    this.#etherType = etherType;
    if (etherType === ETH_P.ALL) {
      this.#stopListening = links.tap.on(({ packet, sender }) => {
        const unwanted =
          sender === this || (packet.packetType === PACKET_TYPE.OUTGOING && this.#settings.ignoreOutgoing);
        // An unbound tap sees a VLAN's packet once, on the interface that it came in by.
        if (
          !unwanted &&
          (this.#device
            ? packet.device === this.#device
            : !packet.device.parent || packet.packetType === PACKET_TYPE.OUTGOING)
        )
          this.#capture(packet);
      });
    } else if (etherType !== 0) {
      this.#stopListening = links.protocol(etherType).on((packet) => {
        if (!this.#device || packet.device === this.#device || packet.device.parent === this.#device)
          this.#capture(packet);
      });
    }
  }

  #checkUp(): void {
    if (this.#device?.up !== false || this.#etherType === 0) return;
    this.state.error = 'ENETDOWN';
    this.woken.emit(POLL.ERR);
  }

  #capture(packet: InPacket): void {
    const { frame, device, packetType } = packet;
    const at = this.type === 'raw' ? 0 : ETH_HLEN;
    const data = packetType === PACKET_TYPE.LOOPBACK ? undefined : this.filtered(frame.bytes, at, packet, 0);
    if (!data?.length) return;
    const from = {
      ifindex: device.index,
      protocol: etherTypeOf(frame.bytes),
      mac: sourceMac(frame.bytes),
      hardwareType: device.hardwareType,
      packetType,
    };
    const length = frame.bytes.length - at;
    const { counts } = this.#settings;
    const taken = this.#rings.shapes.rx
      ? this.#rings.rx?.put({
          data,
          length,
          from,
          vlanTci: packet.vlanTci,
          ...this.#ringStamp(packet, counts.drops > 0),
        })
      : this.enqueue({ data, length, from, truesize: packet.truesize, packet });
    counts[taken ? 'packets' : 'drops']++;
  }

  /** With no stamp of the kind asked for, the ring shows the present time and neither status bit. */
  #ringStamp(packet: InPacket, losing: boolean): { stampNs: bigint; status: number } {
    const { stampFlags } = this.#rings;
    const stamp = chooseStamp(packet, stampFlags | SOF.SOFTWARE);
    if (stampFlags & SOF.RAW_HARDWARE && packet.missing) this.stampMissing(packet.missing);
    return {
      stampNs: stamp?.ns ?? this.kernel.clock.read(),
      status: (stamp?.status ?? 0) | (losing ? TP_STATUS.LOSING : 0),
    };
  }
}
