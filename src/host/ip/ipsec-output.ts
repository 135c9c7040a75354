import { isOneStep } from '../../nic/one-step.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { type Errno, isErrno } from '../../sim/errno.js';
import { PTP_EVENT_PORT } from '../../wire/classify.js';
import { trailerLength } from '../../wire/esp.js';
import { ipVersion, isAnyIp } from '../../wire/ip-address.js';
import { ipLength, type IpPacket, IPPROTO } from '../../wire/ip.js';
import { UDP_HEADER_LENGTH } from '../../wire/udp.js';
import type { Offload, Sa } from '../../xfrm/sa.js';
import { type Flow, flowOf } from '../../xfrm/selector.js';
import type { Verdict, Xfrm } from '../../xfrm/xfrm.js';
import type { SendInfo } from '../link/packet.js';
import type { CryptoCpu } from './crypto-cpu.js';
import type { IpStack } from './ip-stack.js';
import type { Route } from './routes.js';

/** Sends packets as the outbound policies say, by the software, crypto-offload or packet-offload path. */
export class IpsecOutput {
  constructor(
    private readonly stack: IpStack,
    private readonly xfrm: Xfrm,
    private readonly cpu: CryptoCpu,
  ) {}

  /** Counts and reports a flow that a policy blocks, as Linux's route lookup does. */
  blocks(flow: Flow, route: Route): boolean {
    const blocked = this.#verdict(flow, route, undefined).kind === 'block';
    if (blocked) this.xfrm.context.drop('XfrmOutPolBlock');
    return blocked;
  }

  /** The longest packet of a flow that needs no fragments. */
  mtu(flow: Flow, route: Route, subject: string | undefined): number {
    const verdict = this.#verdict(flow, route, subject);
    const sas = verdict.kind === 'send' ? verdict.sas : [];
    return sas.reduceRight(
      (mtu, sa) => sa.innerMtu(mtu, flow.source),
      (this.#outerRoute(sas, route) ?? route).device.mtu,
    );
  }

  send(ip: IpPacket, route: Route, info: SendInfo, loop: boolean): Errno | undefined {
    const { context } = this.xfrm;
    const flow = flowOf(ip, route.device.index);
    const subject = info.sender?.securityContext;
    const verdict = this.#verdict(flow, route, subject);
    if (verdict.kind === 'block') return context.drop('XfrmOutPolBlock') ?? 'EPERM';
    if (verdict.kind === 'acquire') return this.#acquire(verdict, flow, info);
    const { sas } = verdict;
    if (
      info.sender &&
      sas.every((sa) => sa.spec.context === undefined) &&
      !context.labels.allows(subject, undefined, 'sendto')
    )
      return 'ECONNREFUSED';
    const [only] = sas;
    if (!only) return this.stack.transmit(ip, route, info, loop);

    const outer = this.#outerRoute(sas, route);
    if (!outer) return context.drop('XfrmOutBundleGenError') ?? 'ENETUNREACH';
    this.#checkOneStep(ip, flow, outer, info);
    const { offload } = only;
    // Linux's "offload ok": one SA, the NIC that the packet leaves by, and no need for fragments.
    if (
      offload?.entry.direction === 'out' &&
      sas.length === 1 &&
      offload.device.nic === outer.device.nic &&
      ipLength(ip) <= only.innerMtu(outer.device.mtu, ip.source)
    ) {
      return this.#sendOffloaded(ip, only, offload, outer, info, loop);
    }
    if (sas.some((sa) => sa.offload?.entry.type === 'packet'))
      return context.drop('XfrmOutError') ?? 'EHOSTUNREACH';
    if (offload) offload.engine.counters.softwareFallbacks++;
    return this.#sendInSoftware(ip, sas, outer, info, loop);
  }

  #sendOffloaded(
    ip: IpPacket,
    sa: Sa,
    { entry }: Offload,
    route: Route,
    info: SendInfo,
    loop: boolean,
  ): Errno | undefined {
    if (entry.type === 'packet')
      return this.stack.transmit(ip, route, { ...info, offload: { sa: entry, trailerLength: 0 } }, loop);
    const clear = sa.protect(ip, false, route.source);
    const offload = {
      sa: entry,
      trailerLength: trailerLength(sa.cipher, sa.mode === 'tunnel' ? ipLength(ip) : ip.payload.length),
    };
    return clear ? this.stack.transmit(clear, route, { ...info, offload }, false) : 'EINVAL';
  }

  #sendInSoftware(
    ip: IpPacket,
    sas: readonly Sa[],
    route: Route,
    info: SendInfo,
    loop: boolean,
  ): Errno | undefined {
    const sealed = sas.reduce<IpPacket | undefined>(
      (inner, sa) => inner && sa.protect(inner, true, isAnyIp(sa.spec.source) ? route.source : undefined),
      ip,
    );
    if (!sealed) return 'EINVAL';
    if (ipLength(sealed) > 0xffff) return 'EMSGSIZE';
    info.sender?.chargeSend(info.truesize);
    this.cpu.run(sealed.payload.length, () => {
      this.stack.transmit(sealed, route, info, loop);
      info.sender?.chargeSend(-info.truesize);
    });
    return undefined;
  }

  /** Like Linux under `xfrm_larval_drop`, the send succeeds and the packet vanishes. */
  #acquire(verdict: Extract<Verdict, { kind: 'acquire' }>, flow: Flow, info: SendInfo): undefined {
    const { source, destination, mode, reqid } = verdict.wanted;
    const message = `A packet was dropped: its policy needs a ${mode}-mode SA from ${source} to ${destination} with reqid ${reqid}, and none fits.`;
    this.xfrm.acquire(verdict, flow);
    this.xfrm.context.sim.trace.emit({
      packetId: info.id,
      stage: 'drop',
      where: this.xfrm.context.clock.id,
      missing: 'ipsec-no-sa',
      note: message,
    });
    // A key manager that is listening is about to mend this.
    if (!this.xfrm.context.events.acquire.active) info.sender?.stampMissing({ code: 'ipsec-no-sa', message });
  }

  #verdict(flow: Flow, route: Route, subject: string | undefined): Verdict {
    return skipsIpsec(flow, route.device.kind) ? { kind: 'send', sas: [] } : this.xfrm.verdict(flow, subject);
  }

  /** The route of the outermost tunnel, or the packet's own. */
  #outerRoute(sas: readonly Sa[], route: Route): Route | undefined {
    const tunnel = sas.findLast(({ mode }) => mode === 'tunnel')?.spec;
    try {
      return tunnel
        ? this.stack.routes.resolve(tunnel.destination, isAnyIp(tunnel.source) ? undefined : tunnel.source)
        : route;
    } catch (error) {
      if (isErrno(error, 'ENETUNREACH') || isErrno(error, 'EINVAL')) return undefined;
      throw error;
    }
  }

  #checkOneStep(ip: IpPacket, flow: Flow, { device }: Route, { sender, txFlags }: SendInfo): void {
    const rewritten =
      txFlags & SOF_TIMESTAMPING.TX_HARDWARE &&
      flow.protocol === IPPROTO.UDP &&
      flow.destinationPort === PTP_EVENT_PORT &&
      isOneStep(device.nic?.hwtstamp.txType ?? 'OFF', (ip.payload[UDP_HEADER_LENGTH] ?? 0xf) & 0xf);
    if (!rewritten) return;
    const message = `A one-step PTP message left ${device.fullName} without its time: the NIC cannot rewrite a payload that ESP authenticates.`;
    sender?.stampMissing({ code: 'one-step-in-esp', message });
  }
}

/** Linux sets `disable_xfrm` and `disable_policy` on `lo`, for IPv4 alone. */
export function skipsIpsec({ destination }: Flow, deviceKind: string): boolean {
  return deviceKind === 'loopback' && ipVersion(destination) === 4;
}
