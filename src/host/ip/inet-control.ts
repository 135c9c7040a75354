import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { ETH_HLEN } from '../../wire/ethernet.js';
import { ANY_ADDRESS, mapIp } from '../../wire/ip-address.js';
import { type IpPacket, parseIpPacket } from '../../wire/ip.js';
import type { NetDevice } from '../link/device.js';
import type { InetAddress } from '../socket/address.js';
import type { ControlMessage } from '../socket/control.js';
import type { ErrorEntry } from '../socket/error-queue.js';
import type { Endpoint } from './endpoint.js';

type Header = Pick<IpPacket, 'version' | 'source' | 'destination' | 'ttl' | 'tos'>;

/** `ipi_ifindex` and `ipi_spec_dst`. */
interface Arrival {
  readonly ifindex: number;
  readonly local: string;
}

export const NO_ARRIVAL: Arrival = { ifindex: 0, local: ANY_ADDRESS[4] };

export function arrival(endpoint: Endpoint, ip: Header, device: NetDevice): Arrival {
  const { routes } = endpoint.state.kernel.ip;
  const owner = routes.ownerOf(ip.destination);
  return {
    ifindex: (device.kind === 'loopback' ? (owner ?? device) : device).index,
    local: owner ? ip.destination : routes.sourceFor(device, ip.source),
  };
}

/** Adds the `IP_*` and `IPV6_*` control messages that the socket asked for. */
export function describeHeader(
  endpoint: Endpoint,
  ip: Header,
  { ifindex, local }: Arrival,
  control: ControlMessage[],
): void {
  const options = endpoint.optionsOf(ip.version);
  if (endpoint.version === 6 && endpoint.ipv6.receivePktinfo)
    control.push({ type: 'IPV6_PKTINFO', ifindex, address: mapIp(ip.destination) });
  if (ip.version === 4 && options.receivePktinfo)
    control.push({ type: 'IP_PKTINFO', ifindex, local, address: ip.destination });
  if (options.receiveTtl)
    control.push({ type: ip.version === 4 ? 'IP_TTL' : 'IPV6_HOPLIMIT', value: ip.ttl });
  if (options.receiveTos) control.push({ type: ip.version === 4 ? 'IP_TOS' : 'IPV6_TCLASS', value: ip.tos });
}

/** Ends an error-queue message with its `sock_extended_err`, and returns its address. */
export function describeInetError(
  endpoint: Endpoint,
  entry: ErrorEntry,
  tsFlags: number,
  control: ControlMessage[],
): InetAddress | undefined {
  let { error } = entry;
  const { device } = entry;
  // IPv6 describes a looped packet whether or not OPT_CMSG asks for it.
  const looped =
    error.origin === 'TIMESTAMPING' && (endpoint.version === 6 || tsFlags & SOF_TIMESTAMPING.OPT_CMSG);
  const ip = looped && entry.data.length > 0 ? parseIpPacket(entry.data, ETH_HLEN, true) : entry.ip;
  if (ip && device) {
    const local = looped && endpoint.version === 4 ? ip.source : NO_ARRIVAL.local;
    describeHeader(endpoint, ip, { ifindex: device.index, local }, control);
    error = { ...error, offender: endpoint.show(ip.source, 0, device) };
  }
  control.push({ type: endpoint.version === 4 ? 'IP_RECVERR' : 'IPV6_RECVERR', error });
  return entry.destination;
}
