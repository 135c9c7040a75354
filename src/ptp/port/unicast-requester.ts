import type { Negotiation } from '../../wire/ptp-tlv.js';
import { ALL_PORTS, type PtpMessageType } from '../../wire/ptp.js';
import { type Address, intervalNs } from '../config.js';
import type { Timer } from '../io.js';
import type { PortContext } from './context.js';

const QUERY_INTERVAL_NS = 1e9;
const DURATION_S = 300;
/** The share of a grant after which it is renewed, which leaves time to try again. */
const RENEW_AFTER = 0.75;

interface Server {
  /** When to renew each grant that is held. */
  readonly renewAtNs: Map<PtpMessageType, number>;
  heardAtNs: number;
}

/** The client's half of unicast negotiation: Announce from every server in its table, and time from the best. */
export class UnicastRequester {
  readonly #servers: ReadonlyMap<Address, Server>;
  readonly #timer: Timer;
  #chosen: Address | undefined;

  constructor(private readonly port: PortContext) {
    this.#servers = new Map(
      port.config.servers.map((address) => [address, { renewAtNs: new Map(), heardAtNs: 0 }]),
    );
    this.#timer = port.owner.scheduler.timer(() => this.#query());
  }

  start(): void {
    this.#timer.start(this.port.owner.scheduler.random() * QUERY_INTERVAL_NS);
  }

  stop(): void {
    this.#timer.stop();
    for (const { renewAtNs } of this.#servers.values()) renewAtNs.clear();
  }

  /** Says which server the port follows. */
  choose(address: Address | undefined): void {
    this.#chosen = address;
  }

  heard(from: Address, nowNs: number): void {
    const server = this.#servers.get(from);
    if (server) server.heardAtNs = nowNs;
  }

  /** Takes a grant, a refusal or a cancellation. */
  receive(step: Negotiation, from: Address): void {
    const renewAtNs = this.#servers.get(from)?.renewAtNs;
    const nowNs = this.port.owner.scheduler.nowNs();
    if (step.action !== 'grant' || step.durationS === 0) return void renewAtNs?.delete(step.messageType);
    renewAtNs?.set(step.messageType, nowNs + RENEW_AFTER * step.durationS * 1e9);
    if (step.messageType === 'Announce') this.heard(from, nowNs);
  }

  #query(): void {
    const { config, owner } = this.port;
    const nowNs = owner.scheduler.nowNs();
    const silenceNs = config.announceReceiptTimeout * intervalNs(config.logAnnounceInterval);
    this.#timer.start(QUERY_INTERVAL_NS);
    for (const [address, { renewAtNs, heardAtNs }] of this.#servers) {
      // A server that has fallen silent may have restarted, and forgotten what it granted.
      if (nowNs - heardAtNs > silenceNs) renewAtNs.clear();
      const wanted = this.#wantedFrom(address);
      const steps: Negotiation[] = [];
      for (const [messageType, logInterval] of wanted) {
        if ((renewAtNs.get(messageType) ?? 0) <= nowNs)
          steps.push({ action: 'request', messageType, logInterval, durationS: DURATION_S });
      }
      for (const messageType of renewAtNs.keys()) {
        if (!wanted.has(messageType) && renewAtNs.delete(messageType))
          steps.push({ action: 'cancel', messageType });
      }
      this.port.negotiate(steps, ALL_PORTS, address);
    }
  }

  /** Each type of message, with its interval. */
  #wantedFrom(address: Address): Map<PtpMessageType, number> {
    const { config } = this.port;
    const wanted = new Map<PtpMessageType, number>([['Announce', config.logAnnounceInterval]]);
    if (address !== this.#chosen) return wanted;
    wanted.set('Sync', config.logSyncInterval);
    return config.delayMechanism === 'E2E' ? wanted.set('Delay_Resp', config.logMinDelayReqInterval) : wanted;
  }
}
