import type { Counter } from '../phc/counter.js';
import type { Sim } from '../sim/sim.js';
import { NS_PER_S } from '../sim/units.js';
import { PTP_EVENT_PORT, PTP_GENERAL_PORT, type PtpClass } from '../wire/classify.js';
import {
  addVlanTag,
  emitEthernet,
  ETH_P,
  localMac,
  type Mac,
  padFrame,
  vlanTagOf,
} from '../wire/ethernet.js';
import { Frame } from '../wire/frame.js';
import { ANY_ADDRESS, linkLocalOf, multicastMac } from '../wire/ip-address.js';
import { emitIp, IPPROTO } from '../wire/ip.js';
import { emitPtp, parsePtp } from '../wire/ptp-codec.js';
import {
  clockIdentityFromMac,
  NO_INTERVAL,
  NO_TLVS,
  type PortIdentity,
  portIdentity,
  PTP_FLAG,
  type PtpBody,
  type PtpMessage,
  type ResponseBody,
} from '../wire/ptp.js';
import { emitUdp } from '../wire/udp.js';
import type { BridgePort } from './bridge-port.js';

const PEER_DELAY_MAC = 0x0180_c200_000e;
const PEER_DELAY_GROUP = { 4: '224.0.0.107', 6: 'ff02::6b' } as const;
const HIGHEST_RANK = 7;
/** The weight of each new measurement. */
const SMOOTHING = 1 / 8;

/** How the neighbour speaks PTP. */
interface Dialect extends Pick<PtpMessage, 'majorSdoId' | 'domain'> {
  readonly etherType: number;
  readonly vlanTci: number | undefined;
}

/**
 * The peer delay mechanism on one port of a transparent clock. It needs no configuration: once it has heard
 * PTP on its link, it asks each second in the transport and domain that it heard.
 */
export class PeerDelayPort {
  /** Undefined until the neighbour has answered. */
  delayNs: number | undefined;
  readonly #mac: Mac;
  readonly #identity: PortIdentity;
  #dialect: Dialect | undefined;
  #sequenceId = 0;
  #sentAtNs = 0n;
  /** A two-step answer that waits for its follow-up: the round trip less its corrections, and when the request arrived. */
  #answer: { roundTripNs: number; receivedAtNs: bigint } | undefined;

  constructor(
    private readonly sim: Sim,
    private readonly clock: Counter,
    private readonly egress: BridgePort,
    portNumber: number,
  ) {
    this.#mac = localMac(egress.name);
    this.#identity = portIdentity(clockIdentityFromMac(this.#mac), portNumber);
  }

  receive(frame: Frame, ptp: PtpClass, arrivalNs: bigint): void {
    const message = parsePtp(frame.bytes.subarray(ptp.at));
    if (!message) return;
    const { body, majorSdoId, domain } = message;
    const dialect = { etherType: ptp.layout.etherType, vlanTci: vlanTagOf(frame.bytes), majorSdoId, domain };
    const first = !this.#dialect;
    if (first || body.type === 'Pdelay_Req') this.#dialect = dialect;
    if (body.type === 'Pdelay_Req') this.#respond(dialect, message, arrivalNs);
    else if (body.type === 'Pdelay_Resp' || body.type === 'Pdelay_Resp_Follow_Up')
      this.#takeAnswer(message, body, arrivalNs);
    if (first) this.#request();
  }

  readonly #request = (): void => {
    this.#sequenceId = (this.#sequenceId + 1) & 0xffff;
    this.#answer = undefined;
    this.#send(
      this.#dialect as Dialect,
      { type: 'Pdelay_Req', timestampNs: 0n },
      { sequenceId: this.#sequenceId },
      (ns) => (this.#sentAtNs = ns),
    );
    this.sim.timeline.after(NS_PER_S, this.#request);
  };

  #respond(
    dialect: Dialect,
    { sequenceId, correctionNs, sourcePort: requestingPort }: PtpMessage,
    arrivalNs: bigint,
  ): void {
    const followUp = (timestampNs: bigint): void =>
      this.#send(
        dialect,
        { type: 'Pdelay_Resp_Follow_Up', timestampNs, requestingPort },
        { sequenceId, correctionNs },
      );
    const response = { type: 'Pdelay_Resp', timestampNs: arrivalNs, requestingPort } as const;
    this.#send(dialect, response, { sequenceId, flags: PTP_FLAG.TWO_STEP }, (ns) =>
      this.sim.timeline.soon({ run: () => followUp(ns) }),
    );
  }

  #takeAnswer({ sequenceId, flags, correctionNs }: PtpMessage, body: ResponseBody, arrivalNs: bigint): void {
    if (body.requestingPort !== this.#identity || sequenceId !== this.#sequenceId) return;
    if (body.type === 'Pdelay_Resp') {
      const roundTripNs = Number(arrivalNs - this.#sentAtNs) - correctionNs;
      if (flags & PTP_FLAG.TWO_STEP) this.#answer = { roundTripNs, receivedAtNs: body.timestampNs };
      else this.#measured(roundTripNs / 2);
    } else if (this.#answer) {
      this.#measured(
        (this.#answer.roundTripNs - Number(body.timestampNs - this.#answer.receivedAtNs) - correctionNs) / 2,
      );
      this.#answer = undefined;
    }
  }

  #measured(ns: number): void {
    this.delayNs = this.delayNs === undefined ? ns : this.delayNs + SMOOTHING * (ns - this.delayNs);
  }

  #send(
    dialect: Dialect,
    body: PtpBody,
    header: Pick<PtpMessage, 'sequenceId'> & Partial<PtpMessage>,
    onSent?: (ns: bigint) => unknown,
  ): void {
    const { majorSdoId, domain, etherType, vlanTci } = dialect;
    const defaults = {
      minorVersion: 0,
      flags: 0,
      correctionNs: 0,
      logMessageInterval: NO_INTERVAL,
      tlvs: NO_TLVS,
    };
    const message = emitPtp({ ...defaults, majorSdoId, domain, sourcePort: this.#identity, body, ...header });
    const untagged = this.#frame(
      etherType,
      message,
      body.type === 'Pdelay_Resp_Follow_Up' ? PTP_GENERAL_PORT : PTP_EVENT_PORT,
    );
    const frame = new Frame(
      this.sim.nextPacketId(),
      padFrame(vlanTci === undefined ? untagged : addVlanTag(untagged, vlanTci)),
    );
    const atDeparture = (): Frame => {
      onSent?.(this.clock.read());
      return frame;
    };
    this.egress.send({ frame, rank: HIGHEST_RANK, atDeparture });
  }

  /** A switch has no IPv4 address, and a link-local group needs none. */
  #frame(etherType: number, message: Buffer, port: number): Buffer {
    if (etherType === ETH_P.PTP)
      return emitEthernet({ destination: PEER_DELAY_MAC, source: this.#mac, etherType }, message);
    const version = etherType === ETH_P.IP ? 4 : 6;
    const ends = {
      source: version === 4 ? ANY_ADDRESS[4] : linkLocalOf(this.#mac),
      destination: PEER_DELAY_GROUP[version],
    };
    const ip = emitIp({
      version,
      ...ends,
      protocol: IPPROTO.UDP,
      ttl: 1,
      tos: 0,
      id: 0,
      dontFragment: true,
      fragment: undefined,
      payload: emitUdp(ends, port, port, message),
    });
    return emitEthernet({ destination: multicastMac(ends.destination), source: this.#mac, etherType }, ip);
  }
}
