import { type IpPacket, IPPROTO } from '../../wire/ip.js';
import { isMulticastIp } from '../../wire/ip-address.js';
import { parseUdp, UDP_HEADER_LENGTH, type UdpDatagram } from '../../wire/udp.js';
import type { IcmpError } from '../ip/icmp.js';
import { Ports } from '../ip/ports.js';
import type { Kernel } from '../kernel.js';
import type { InPacket } from '../link/packet.js';
import type { UdpSocket } from './udp-socket.js';

/** The receivers of a multicast packet mostly take their turns in a row. */
let lastParsed: { ip?: IpPacket; datagram?: UdpDatagram } = {};

/** A host's UDP ports, which hand each packet to their sockets. */
export class Udp extends Ports<UdpSocket> {
  constructor(private readonly kernel: Kernel) {
    super(kernel.sim.noise(`${kernel.name}/udp-ports`));
    kernel.ip.udp = this;
    kernel.ip.errors.on((error) => this.#receiveError(error));
  }

  receive(ip: IpPacket, packet: InPacket): void {
    const { kernel } = this;
    const { device } = packet;
    if (ip !== lastParsed.ip) lastParsed = { ip, datagram: parseUdp(ip) };
    const { datagram } = lastParsed;
    if (!datagram)
      return kernel.links.trace(packet.frame, 'drop', device, 'The UDP length or checksum is wrong.');
    const { sourcePort, destinationPort } = datagram;
    const multicast = isMulticastIp(ip.destination);

    if (multicast || kernel.ip.routes.isBroadcast(ip.destination)) {
      for (let socket = this.get(destinationPort); socket; socket = socket.nextOnPort) {
        const { endpoint } = socket;
        if (endpoint.score(ip.destination, ip.source, sourcePort, device) < 0) continue;
        if (!multicast || endpoint.optionsOf(ip.version).takes(ip.destination, device))
          socket.deliver(ip, datagram, packet);
      }
      return;
    }
    const socket = this.best(destinationPort, ip.destination, ip.source, sourcePort, device);
    if (socket) return socket.deliver(ip, datagram, packet);
    kernel.links.trace(packet.frame, 'drop', device, `No socket is bound to UDP port ${destinationPort}.`);
    kernel.ip.icmp.unreachable('port', ip, device);
  }

  #receiveError(error: IcmpError): void {
    const { protocol, source, destination, payload } = error.quoted;
    if (protocol !== IPPROTO.UDP) return;
    const remotePort = payload.readUInt16BE(2);
    const socket = this.best(payload.readUInt16BE(0), source, destination, remotePort, error.packet.device);
    socket?.receiveIcmpError(error, payload.subarray(UDP_HEADER_LENGTH), remotePort);
  }
}
