/** How PTP is carried over UDP and over Ethernet: IEEE 1588 annexes C, D and E. */
import {
  type Host,
  type InetAddress,
  PACKET_TYPE,
  type PacketAddress,
  type Socket,
  type SocketAddress,
} from '../../host/api.js';
import { PTP_EVENT_PORT, PTP_GENERAL_PORT } from '../../wire/classify.js';
import { ETH_P } from '../../wire/ethernet.js';
import type { Address, PortConfig } from '../config.js';

export type Channel = 'event' | 'general';

export interface Medium {
  /** The multicast addresses: for peer delay messages, and for the rest. */
  readonly peerGroup: Address;
  readonly group: Address;
  /** Zeros after each message, in which a one-step NIC can make the checksum right. */
  readonly trailerLength: number;
  open(channel: Channel): Socket;
  socketAddress(address: Address, channel: Channel): SocketAddress;
  /** Undefined for a frame that was not meant for this port. */
  senderOf(from: SocketAddress | undefined): Address | undefined;
}

const udpPort = (channel: Channel): number => (channel === 'event' ? PTP_EVENT_PORT : PTP_GENERAL_PORT);
const UDP = {
  UDPv4: { family: 'inet', any: '0.0.0.0', group: '224.0.1.129', peerGroup: '224.0.0.107', trailerLength: 0 },
  UDPv6: { family: 'inet6', any: '::', group: 'ff0e::181', peerGroup: 'ff02::6b', trailerLength: 2 },
} as const;
const MACS = { forwardable: 0x011b_1900_0000, 'link-local': 0x0180_c200_000e };
const PACKET_MR_MULTICAST = 0;
const BPF = { LOAD_BYTE: 0x30, JUMP_IF_SET: 0x45, RETURN: 0x06 };
/** The bit of `messageType` that marks a general message. */
const GENERAL_BIT = 8;

class OverUdp implements Medium {
  readonly group: Address;
  readonly peerGroup: Address;
  readonly trailerLength: number;

  constructor(
    private readonly host: Host,
    private readonly config: PortConfig,
    private readonly ifindex: number,
    private readonly version: keyof typeof UDP,
  ) {
    ({ group: this.group, peerGroup: this.peerGroup, trailerLength: this.trailerLength } = UDP[version]);
  }

  open(channel: Channel): Socket {
    const { host, config, ifindex } = this;
    const { family, any, group, peerGroup } = UDP[this.version];
    const groups = config.delayMechanism === 'P2P' ? [group, peerGroup] : [group];
    const socket = host.socket(family, 'dgram');
    socket.setsockopt('SO_REUSEADDR', true);
    socket.setsockopt('SO_BINDTODEVICE', config.interface);
    if (family === 'inet') {
      for (const group of groups) socket.setsockopt('IP_ADD_MEMBERSHIP', { group, ifindex });
      socket.setsockopt('IP_MULTICAST_IF', { ifindex });
      socket.setsockopt('IP_MULTICAST_LOOP', false);
      socket.setsockopt('IP_TOS', config.dscp << 2);
    } else {
      for (const group of groups) socket.setsockopt('IPV6_ADD_MEMBERSHIP', { group, ifindex });
      socket.setsockopt('IPV6_V6ONLY', true);
      socket.setsockopt('IPV6_MULTICAST_IF', ifindex);
      socket.setsockopt('IPV6_MULTICAST_LOOP', false);
      socket.setsockopt('IPV6_TCLASS', config.dscp << 2);
    }
    socket.bind({ address: any, port: udpPort(channel) });
    return socket;
  }

  socketAddress(address: Address, channel: Channel): SocketAddress {
    return { address: address as string, port: udpPort(channel), scopeId: this.ifindex };
  }

  senderOf(from: SocketAddress | undefined): Address {
    return (from as InetAddress).address;
  }
}

class OverEthernet implements Medium {
  readonly group: Address;
  readonly peerGroup = MACS['link-local'];
  readonly trailerLength = 0;

  constructor(
    private readonly host: Host,
    config: PortConfig,
    private readonly ifindex: number,
  ) {
    this.group = MACS[config.l2Address];
  }

  open(channel: Channel): Socket {
    const { host, ifindex } = this;
    const socket = host.socket('packet', 'dgram');
    const general = Number(channel === 'general');
    socket.setsockopt('SO_ATTACH_FILTER', [
      { code: BPF.LOAD_BYTE, jt: 0, jf: 0, k: 0 },
      { code: BPF.JUMP_IF_SET, jt: general, jf: 1 - general, k: GENERAL_BIT },
      { code: BPF.RETURN, jt: 0, jf: 0, k: 0 },
      { code: BPF.RETURN, jt: 0, jf: 0, k: 0xffff },
    ]);
    socket.bind({ ifindex, protocol: ETH_P.PTP });
    for (const mac of Object.values(MACS))
      socket.setsockopt('PACKET_ADD_MEMBERSHIP', { ifindex, type: PACKET_MR_MULTICAST, mac });
    return socket;
  }

  socketAddress(address: Address): SocketAddress {
    return { ifindex: this.ifindex, protocol: ETH_P.PTP, mac: address as number };
  }

  senderOf(from: SocketAddress | undefined): Address | undefined {
    const { mac, packetType, ifindex } = from as PacketAddress;
    return packetType === PACKET_TYPE.OTHERHOST || ifindex !== this.ifindex ? undefined : mac;
  }
}

export function mediumOf(host: Host, config: PortConfig): Medium {
  const { index } = host.interface(config.interface);
  return config.transport === 'L2'
    ? new OverEthernet(host, config, index)
    : new OverUdp(host, config, index, config.transport);
}
