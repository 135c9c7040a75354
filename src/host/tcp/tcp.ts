import { SysError } from '../../sim/errno.js';
import type { Noise } from '../../sim/noise.js';
import { type IpAddress, isLinkScoped } from '../../wire/ip-address.js';
import { type IpPacket, IPPROTO } from '../../wire/ip.js';
import { emitTcp, parseTcp, TCP_FLAG, type TcpSegment } from '../../wire/tcp.js';
import type { IcmpError } from '../ip/icmp.js';
import { Ports } from '../ip/ports.js';
import type { Kernel } from '../kernel.js';
import { type InPacket, peerContext } from '../link/packet.js';
import { NO_DATA } from '../socket/control.js';
import type { TcpSocket } from './tcp-socket.js';

const { FIN, SYN, RST, ACK } = TCP_FLAG;

const flow = (local: IpAddress, localPort: number, remote?: IpAddress, remotePort?: number): string =>
  `${local} ${localPort} ${remote} ${remotePort}`;
const flowOf = ({ endpoint }: TcpSocket): string =>
  flow(endpoint.address, endpoint.port, endpoint.peer?.address, endpoint.peer?.port);

/** Hands a host's TCP segments to its connections and listeners. */
export class Tcp {
  readonly ports: Ports<TcpSocket>;
  readonly #connections = new Map<string, TcpSocket>();
  readonly #sequences: Noise;

  constructor(private readonly kernel: Kernel) {
    this.ports = new Ports(kernel.sim.noise(`${kernel.name}/tcp-ports`));
    this.#sequences = kernel.sim.noise(`${kernel.name}/tcp-sequences`);
    kernel.ip.tcp = this;
    kernel.ip.errors.on((error) => this.#receiveError(error));
  }

  initialSequence(): number {
    return this.#sequences.uint32();
  }

  register(socket: TcpSocket): void {
    if (this.#connections.has(flowOf(socket)))
      throw new SysError('EADDRNOTAVAIL', 'a connection between these two ports already exists');
    this.#connections.set(flowOf(socket), socket);
  }

  forget(socket: TcpSocket): void {
    this.#connections.delete(flowOf(socket));
  }

  receive(ip: IpPacket, packet: InPacket): void {
    const segment = this.kernel.ip.routes.ownerOf(ip.destination) && parseTcp(ip);
    if (!segment)
      return this.kernel.links.trace(packet.frame, 'drop', packet.device, 'The TCP segment is malformed.');
    const { sourcePort, destinationPort, flags } = segment;
    const opens = (flags & (SYN | ACK | RST)) === SYN;
    const socket = this.#connections.get(flow(ip.destination, destinationPort, ip.source, sourcePort));
    const connection = socket?.connection;
    if (socket && !socket.mayReceive(packet)) return;
    if (socket && connection?.phase === 'syn-sent') socket.peerContext = peerContext(packet);
    if (opens && connection?.phase === 'time-wait') connection.end(undefined);
    else if (connection) return connection.receive(segment, packet, ip.ttl);
    const listener =
      opens &&
      this.ports.best(
        destinationPort,
        ip.destination,
        ip.source,
        sourcePort,
        packet.device,
        ({ listening }) => listening,
      );
    if (listener && !listener.mayReceive(packet)) return;
    if (listener) listener.spawn(ip, segment, packet);
    else if (!(flags & RST)) this.#refuse(ip, segment, packet);
  }

  #refuse(ip: IpPacket, segment: TcpSegment, packet: InPacket): void {
    const ends = { source: ip.destination, destination: ip.source };
    const end = segment.sequence + segment.data.length + (segment.flags & (SYN | FIN) ? 1 : 0);
    const numbers =
      segment.flags & ACK
        ? { sequence: segment.acknowledgment, acknowledgment: 0, flags: RST }
        : { sequence: 0, acknowledgment: end, flags: RST | ACK };
    const reset = {
      sourcePort: segment.destinationPort,
      destinationPort: segment.sourcePort,
      ...numbers,
      window: 0,
      data: NO_DATA,
    };
    this.kernel.ip.reply(
      ends,
      IPPROTO.TCP,
      emitTcp(ends, reset),
      isLinkScoped(ip.source) ? packet.device : undefined,
    );
  }

  /** An error ends a handshake; an open connection rides it out. */
  #receiveError({ quoted, errno }: IcmpError): void {
    if (quoted.protocol !== IPPROTO.TCP) return;
    const { source, destination, payload } = quoted;
    const connection = this.#connections.get(
      flow(source, payload.readUInt16BE(0), destination, payload.readUInt16BE(2)),
    )?.connection;
    if (connection?.connecting) connection.end(errno);
  }
}
