import type { MissingStamp } from '../../nic/stamper.js';
import { ESP_HEADER_LENGTH } from '../../wire/esp.js';
import { ICMP_TYPE } from '../../wire/icmp.js';
import { type IpPacket, IPPROTO } from '../../wire/ip.js';
import { MAX_DEPTH } from '../../xfrm/policy-table.js';
import type { Sa } from '../../xfrm/sa.js';
import { type Flow, flowOf } from '../../xfrm/selector.js';
import type { Xfrm } from '../../xfrm/xfrm.js';
import type { InPacket } from '../link/packet.js';
import type { CryptoCpu } from './crypto-cpu.js';
import type { IpStack } from './ip-stack.js';
import { skipsIpsec } from './ipsec-output.js';

/** Takes packets out of ESP, and holds what is delivered to the inbound policies. */
export class IpsecInput {
  constructor(
    private readonly stack: IpStack,
    private readonly xfrm: Xfrm,
    private readonly cpu: CryptoCpu,
  ) {}

  receive(ip: IpPacket, packet: InPacket): void {
    const { context, sas } = this.xfrm;
    if (ip.payload.length < ESP_HEADER_LENGTH) return context.drop('XfrmInHdrError');
    if (packet.secpath?.length === MAX_DEPTH) return context.drop('XfrmInBufferError');
    const sa = sas.find(ip.destination, ip.payload.readUInt32BE(0));
    if (!sa) {
      context.drop('XfrmInNoStates');
      return this.#dropped(packet, 'No SA has this SPI.');
    }
    const { offload } = packet;
    const inner = sa.unprotect(
      ip,
      offload && offload.sa === sa.offload?.entry ? offload.authentic : undefined,
    );
    if (!inner) return this.#dropped(packet, 'The SA refused it: a replay, a forgery or past its lifetime.');
    const next = (): void => this.stack.accept(inner, through(packet, sa));
    if (offload) next();
    else this.cpu.run(ip.payload.length, next);
  }

  /** The packet as its socket should see it; undefined if a policy refuses it. */
  admit(ip: IpPacket, packet: InPacket): InPacket | undefined {
    const { offload, secpath } = packet;
    if (offload?.sa.type === 'packet') {
      // The NIC has checked the policy itself.
      const sa = this.xfrm.sas.find(offload.sa.destination, offload.sa.spi);
      return sa && through(packet, sa);
    }
    const flow = flowOf(ip, packet.device.index);
    if (
      skipsIpsec(flow, packet.device.kind) ||
      isNeighborDiscovery(flow) ||
      this.xfrm.admits(flow, secpath?.map(({ sa }) => sa) ?? [])
    )
      return packet;
    return this.#dropped(packet, 'An inbound IPsec policy refused it.');
  }

  #dropped({ frame, device }: InPacket, note: string): undefined {
    this.xfrm.context.sim.trace.emit({ packetId: frame.id, stage: 'drop', where: device.fullName, note });
  }
}

function isNeighborDiscovery({ protocol, sourcePort: type }: Flow): boolean {
  return (
    protocol === IPPROTO.ICMPV6 &&
    (type === ICMP_TYPE[6].neighborSolicitation || type === ICMP_TYPE[6].neighborAdvertisement)
  );
}

function through(packet: InPacket, sa: Sa): InPacket {
  const secpath = [...(packet.secpath ?? []), { sa, cryptoDone: packet.offload !== undefined }];
  return { ...packet, offload: undefined, secpath, missing: hiddenByEsp(packet) };
}

/** A filter that would match the packet in the clear is still no use, and the finding should say so. */
function hiddenByEsp({ missing, device }: InPacket): MissingStamp | undefined {
  const filter = device.nic?.hwtstamp.rxFilter;
  if (missing?.code !== 'rx-filter-miss' || filter === 'NONE') return missing;
  const message = `A packet had no hardware RX stamp: it arrived in ESP, and rx_filter ${filter} on ${device.fullName} cannot see inside ESP. Only HWTSTAMP_FILTER_ALL stamps it.`;
  return { code: missing.code, message };
}
