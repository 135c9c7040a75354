import { Queue } from '../../sim/queue.js';
import type { Negotiation, Terms } from '../../wire/ptp-tlv.js';
import { type Address, intervalNs, isSaneInterval } from '../config.js';
import type { Timer } from '../io.js';
import type { PortContext } from './context.js';
import type { Master, Stream } from './master.js';

const MAX_GRANTS = 32_768;
const LONGEST_GRANT_S = 1000;

interface Grant extends Stream {
  readonly key: string;
  dueAtNs: number;
  expiresAtNs: number;
}

/** The grants of one interval. They fall due in turn, so that one timer serves any number of them. */
interface Rota {
  readonly grants: Queue<Grant>;
  readonly timer: Timer;
}

/** The server's half of unicast negotiation: IEEE 1588 clause 16.1. */
export class UnicastGrantor {
  readonly #grants = new Map<string, Grant>();
  readonly #rotas = new Map<number, Rota>();

  constructor(
    private readonly port: PortContext,
    private readonly master: Master,
  ) {}

  get count(): number {
    return this.#grants.size;
  }

  /** Returns the answer to a request. */
  request(request: Terms, from: Address): Terms {
    const durationS = Math.min(request.durationS, LONGEST_GRANT_S);
    const granted = durationS > 0 && this.#grant({ ...request, durationS }, from);
    return { ...request, action: 'grant', durationS: granted ? durationS : 0 };
  }

  cancel({ messageType }: Negotiation, from: Address): void {
    this.#grants.delete(`${messageType} ${from}`);
  }

  stop(): void {
    this.#grants.clear();
  }

  #grant({ messageType: type, logInterval, durationS }: Terms, to: Address): boolean {
    const { config, scheduler } = this.port.owner;
    if (config.role === 'client' || !isSaneInterval(logInterval)) return false;
    // Requests for the delay are answered with or without a grant.
    if (type !== 'Announce' && type !== 'Sync')
      return type === (this.port.config.delayMechanism === 'E2E' ? 'Delay_Resp' : 'Pdelay_Resp');
    const key = `${type} ${to}`;
    const nowNs = scheduler.nowNs();
    const expiresAtNs = nowNs + durationS * 1e9;
    const before = this.#grants.get(key);
    if (!before && this.#grants.size >= MAX_GRANTS) return false;
    if (before?.logInterval === logInterval) {
      before.expiresAtNs = expiresAtNs;
      return true;
    }
    const periodNs = intervalNs(logInterval);
    const sequenceId = before?.sequenceId ?? -1;
    const grant = { key, type, to, logInterval, sequenceId, dueAtNs: nowNs + periodNs, expiresAtNs };
    const { grants, timer } = this.#rota(logInterval);
    this.#grants.set(key, grant);
    grants.push(grant);
    if (grants.length === 1) timer.start(periodNs);
    return true;
  }

  #rota(logInterval: number): Rota {
    const rota: Rota = this.#rotas.get(logInterval) ?? {
      grants: new Queue(),
      timer: this.port.owner.scheduler.timer(() => this.#serve(rota)),
    };
    this.#rotas.set(logInterval, rota);
    return rota;
  }

  #serve({ grants, timer }: Rota): void {
    const nowNs = this.port.owner.scheduler.nowNs();
    for (let grant = grants.peek(); grant; grant = grants.peek()) {
      if (grant.dueAtNs > nowNs) return timer.start(grant.dueAtNs - nowNs);
      grants.shift();
      if (this.#grants.get(grant.key) !== grant) continue;
      if (grant.expiresAtNs <= nowNs) {
        this.#grants.delete(grant.key);
        continue;
      }
      grant.dueAtNs = nowNs + intervalNs(grant.logInterval);
      grants.push(grant);
      this.master.sendNext(grant);
    }
  }
}
