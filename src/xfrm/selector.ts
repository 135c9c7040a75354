import { SysError } from '../sim/errno.js';
import { inPrefix, type IpAddress, ipBytes, type IpPrefix, ipVersion, parseIp } from '../wire/ip-address.js';
import { type IpEndpoints, type IpPacket, IPPROTO } from '../wire/ip.js';
import type { Selector } from './types.js';

/** What selectors look at. */
export interface Flow extends IpEndpoints {
  readonly protocol: number;
  readonly sourcePort: number;
  readonly destinationPort: number;
  /** The interface that it would leave by, or came in by. */
  readonly ifindex: number;
}

export function flowOf({ source, destination, protocol, payload }: IpPacket, ifindex: number): Flow {
  const hasPorts = (protocol === IPPROTO.UDP || protocol === IPPROTO.TCP) && payload.length >= 4;
  const icmp = protocol === IPPROTO.ICMP || protocol === IPPROTO.ICMPV6;
  const field = (at: number): number =>
    hasPorts ? payload.readUInt16BE(2 * at) : icmp ? (payload[at] ?? 0) : 0;
  return { source, destination, protocol, sourcePort: field(0), destinationPort: field(1), ifindex };
}

export function selects(selector: Selector, flow: Flow): boolean {
  const { source, destination, protocol, sourcePort, destinationPort, ifindex } = selector;
  return (
    (!source || inPrefix(flow.source, source)) &&
    (!destination || inPrefix(flow.destination, destination)) &&
    (!protocol || protocol === flow.protocol) &&
    (sourcePort ?? flow.sourcePort) === flow.sourcePort &&
    (destinationPort ?? flow.destinationPort) === flow.destinationPort &&
    (!ifindex || ifindex === flow.ifindex)
  );
}

/** The selector of just this flow. */
export function selectorOf({ source, destination, ...rest }: Flow): Selector {
  const only = (address: IpAddress): IpPrefix => ({ address, prefixLength: ipBytes(address).length * 8 });
  return { ...rest, source: only(source), destination: only(destination) };
}

/** Equal selectors have equal keys. */
export function selectorKey({
  source,
  destination,
  protocol,
  sourcePort,
  destinationPort,
  ifindex,
}: Selector): string {
  return [
    source?.address,
    source?.prefixLength,
    destination?.address,
    destination?.prefixLength,
    protocol || 0,
    sourcePort,
    destinationPort,
    ifindex || 0,
  ].join();
}

export function checkedAddress(text: string): IpAddress {
  const address = parseIp(text);
  if (address === undefined) throw new SysError('EINVAL', `"${text}" is not an IP address`);
  return address;
}

export function checkedSelector(selector: Selector = {}): Selector {
  const [source, destination] = [selector.source, selector.destination].map((prefix) => {
    const address = prefix && checkedAddress(prefix.address);
    if (!prefix || !address) return undefined;
    if (prefix.prefixLength > ipBytes(address).length * 8)
      throw new SysError(
        'EINVAL',
        `the selector's prefix length ${prefix.prefixLength} is too long for ${address}`,
      );
    return { address, prefixLength: prefix.prefixLength };
  });
  if (source && destination && ipVersion(source.address) !== ipVersion(destination.address))
    throw new SysError('EINVAL', 'the selector mixes IPv4 and IPv6');
  const { protocol, sourcePort, destinationPort, ifindex } = selector;
  return { source, destination, protocol, sourcePort, destinationPort, ifindex };
}
