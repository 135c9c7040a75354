import { flagNames } from '../sim/flags.js';
import { parseArp } from '../wire/arp.js';
import { layoutOf, PTP_EVENT_PORT, PTP_GENERAL_PORT } from '../wire/classify.js';
import { ESP_HEADER_LENGTH } from '../wire/esp.js';
import { destinationMac, ETH_P, formatMac, sourceMac, vlanTagOf } from '../wire/ethernet.js';
import { parseIcmp } from '../wire/icmp.js';
import { type IpPacket, IPPROTO, parseIpPacket } from '../wire/ip.js';
import { parsePtp } from '../wire/ptp-codec.js';
import { formatIdentity, PTP_FLAG, type PtpBody } from '../wire/ptp.js';
import { parseTcp, TCP_FLAG } from '../wire/tcp.js';
import { parseUdp } from '../wire/udp.js';

/** One protocol's part of a frame, for people to read. */
export interface Layer {
  readonly protocol: string;
  readonly summary: string;
  readonly fields: Readonly<Record<string, string | number | undefined>>;
}

const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, '0')}`;
const malformed = (protocol: string): Layer[] => [{ protocol, summary: 'Malformed', fields: {} }];
const flagsText = (table: Readonly<Record<string, number>>, bits: number): string =>
  flagNames(table, bits).join(', ') || 'none';

/** A frame's layers, from Ethernet inwards, as far as they can be read without a key. */
export function dissect(frame: Buffer): Layer[] {
  const { etherType, networkAt } = layoutOf(frame);
  const tag = vlanTagOf(frame);
  const fields = {
    source: formatMac(sourceMac(frame)),
    destination: formatMac(destinationMac(frame)),
    vlan: tag === undefined ? undefined : tag & 0xfff,
    priority: tag === undefined ? undefined : tag >> 13,
    length: frame.length,
  };
  const ethernet = { protocol: 'Ethernet', summary: `EtherType ${hex(etherType, 4)}`, fields };
  return [ethernet, ...networkLayers(etherType, frame.subarray(networkAt))];
}

function networkLayers(etherType: number, bytes: Buffer): Layer[] {
  if (etherType === ETH_P.PTP) return ptpLayers(bytes);
  if (etherType === ETH_P.ARP) return arpLayers(bytes);
  if (etherType !== ETH_P.IP && etherType !== ETH_P.IPV6) return [];
  const ip = parseIpPacket(bytes);
  if (!ip) return malformed('IP');
  const { source, destination, ttl, tos, fragment } = ip;
  const summary = fragment ? `Fragment at ${fragment.offset}` : `Protocol ${ip.protocol}`;
  const layer = { protocol: `IPv${ip.version}`, summary, fields: { source, destination, ttl, tos } };
  return [layer, ...(fragment ? [] : (TRANSPORTS[ip.protocol]?.(ip) ?? []))];
}

function arpLayers(bytes: Buffer): Layer[] {
  const arp = parseArp(bytes);
  if (!arp) return malformed('ARP');
  const { operation, sender, target, senderMac } = arp;
  const summary = operation === 'request' ? `Who has ${target}?` : `${sender} is at ${formatMac(senderMac)}`;
  return [{ protocol: 'ARP', summary, fields: { operation, sender, target } }];
}

function udpLayers(ip: IpPacket): Layer[] {
  const udp = parseUdp(ip);
  if (!udp) return malformed('UDP');
  const { sourcePort, destinationPort, data } = udp;
  const summary = `${sourcePort} → ${destinationPort}, ${data.length} bytes`;
  const isPtp = destinationPort === PTP_EVENT_PORT || destinationPort === PTP_GENERAL_PORT;
  return [
    { protocol: 'UDP', summary, fields: { sourcePort, destinationPort } },
    ...(isPtp ? ptpLayers(data) : []),
  ];
}

function tcpLayers(ip: IpPacket): Layer[] {
  const tcp = parseTcp(ip);
  if (!tcp) return malformed('TCP');
  const { sourcePort, destinationPort, sequence, acknowledgment, window, data } = tcp;
  const flags = flagsText(TCP_FLAG, tcp.flags);
  const summary = `${sourcePort} → ${destinationPort} [${flags}], ${data.length} bytes`;
  const fields = { sourcePort, destinationPort, flags, sequence, acknowledgment, window };
  return [{ protocol: 'TCP', summary, fields }];
}

function icmpLayers(ip: IpPacket): Layer[] {
  const protocol = ip.version === 4 ? 'ICMP' : 'ICMPv6';
  const icmp = parseIcmp(ip);
  if (!icmp) return malformed(protocol);
  const { type, code } = icmp;
  return [{ protocol, summary: `Type ${type}, code ${code}`, fields: { type, code } }];
}

function espLayers({ payload }: IpPacket): Layer[] {
  if (payload.length < ESP_HEADER_LENGTH) return malformed('ESP');
  const [spi, sequence] = [hex(payload.readUInt32BE(0), 8), payload.readUInt32BE(4)];
  const fields = { spi, sequence, encryptedBytes: payload.length - ESP_HEADER_LENGTH };
  return [{ protocol: 'ESP', summary: `SPI ${spi}, sequence ${sequence}`, fields }];
}

const TRANSPORTS: Partial<Record<number, (ip: IpPacket) => Layer[]>> = {
  [IPPROTO.UDP]: udpLayers,
  [IPPROTO.TCP]: tcpLayers,
  [IPPROTO.ICMP]: icmpLayers,
  [IPPROTO.ICMPV6]: icmpLayers,
  [IPPROTO.ESP]: espLayers,
};

function ptpLayers(bytes: Buffer): Layer[] {
  const message = parsePtp(bytes);
  if (!message) return malformed('PTP');
  const { body, sequenceId, domain, correctionNs, logMessageInterval, tlvs } = message;
  const fields = {
    type: body.type,
    sequenceId,
    domain,
    sourcePort: formatIdentity(message.sourcePort),
    flags: flagsText(PTP_FLAG, message.flags),
    correctionNs,
    logMessageInterval,
    ...ptpBodyFields(body),
    tlvs: tlvs.map(({ type }) => hex(type, 4)).join(', ') || undefined,
  };
  return [{ protocol: 'PTP', summary: `${body.type} ${sequenceId}`, fields }];
}

function ptpBodyFields(body: PtpBody): Layer['fields'] {
  if ('targetPort' in body) return { targetPort: formatIdentity(body.targetPort) };
  const timestampNs = `${body.timestampNs}`;
  if ('requestingPort' in body) return { timestampNs, requestingPort: formatIdentity(body.requestingPort) };
  if (body.type !== 'Announce') return { timestampNs };
  const { identity, ...quality } = body.grandmaster;
  const { stepsRemoved, currentUtcOffsetS } = body;
  return { grandmaster: formatIdentity(identity), ...quality, stepsRemoved, currentUtcOffsetS };
}
