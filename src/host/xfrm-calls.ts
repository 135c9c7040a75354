import type { Cancel } from '../sim/signal.js';
import type { EspCipher } from '../wire/esp.js';
import type { XfrmCounter } from '../xfrm/context.js';
import type {
  PolicyId,
  PolicyInfo,
  PolicySpec,
  SaId,
  SaInfo,
  SaSpec,
  SyncValues,
  XfrmEvent,
  XfrmGroup,
} from '../xfrm/types.js';
import type { Xfrm } from '../xfrm/xfrm.js';
import { type Caller, requirePrivilege } from './file.js';

/** The requests of `NETLINK_XFRM`, as one program makes them. */
export class XfrmCalls {
  readonly #xfrm: Xfrm;
  readonly #caller: Caller;
  readonly #subscriptions = new Set<Cancel>();

  constructor(xfrm: Xfrm, caller: Caller) {
    this.#xfrm = xfrm;
    this.#caller = caller;
  }

  /** `/proc/net/xfrm_stat`, which anyone may read. */
  counters(): Record<XfrmCounter, number> {
    return { ...this.#xfrm.context.counters };
  }

  addSa(spec: SaSpec): SaInfo {
    return this.#permit(spec).sas.add(spec);
  }

  /** Changes an SA's limits. */
  updateSa(spec: SaSpec): SaInfo {
    return this.#permit(spec).sas.update(spec);
  }

  /** `XFRM_MSG_GETSA` and `GETAE`. */
  getSa(id: SaId): SaInfo {
    return this.#permit().sas.get(id).info();
  }

  /** Only netlink shows keys, as on Linux. */
  getSaKeys(id: SaId): EspCipher {
    return this.#permit().sas.get(id).cipher;
  }

  sas(): SaInfo[] {
    return this.#permit().sas.list();
  }

  /** `XFRM_MSG_NEWAE`. */
  synchroniseSa(id: SaId, values: Partial<SyncValues>): SaInfo {
    return this.#permit().sas.synchronise(id, values);
  }

  deleteSa(id: SaId): void {
    const sa = this.#permit().sas.get(id);
    this.#permit(sa.spec).sas.delete(sa);
  }

  flushSas(): void {
    this.#permit(this.sas()).sas.flush();
  }

  addPolicy(spec: PolicySpec): PolicyInfo {
    return this.#permit(spec).policies.add(spec, false);
  }

  /** Adds a policy, or replaces the one with the same direction, selector and context. */
  updatePolicy(spec: PolicySpec): PolicyInfo {
    return this.#permit(spec).policies.add(spec, true);
  }

  getPolicy(id: PolicyId): PolicyInfo {
    return this.#permit().policies.get(id);
  }

  policies(): PolicyInfo[] {
    return this.#permit().policies.list();
  }

  deletePolicy(id: PolicyId): void {
    const policy = this.getPolicy(id);
    this.#permit(policy).policies.delete(policy);
  }

  flushPolicies(): void {
    this.#permit(this.policies()).policies.flush();
  }

  /** Joins a multicast group. Acquires and aevents are raised only while somebody listens. The listener runs from the timeline. */
  subscribe(group: XfrmGroup, listener: (event: XfrmEvent) => void): Cancel {
    const { events, sim } = this.#permit().context;
    const unsubscribe = events[group].on((event) =>
      sim.timeline.soon({ run: () => this.#subscriptions.has(cancel) && listener(event) }),
    );
    const cancel = (): void => {
      unsubscribe();
      this.#subscriptions.delete(cancel);
    };
    this.#subscriptions.add(cancel);
    return cancel;
  }

  unsubscribeAll(): void {
    for (const cancel of this.#subscriptions) cancel();
  }

  /** Checks that the program may use XFRM, and change these SAs or policies. */
  #permit(changed: { context?: string } | { context?: string }[] = []): Xfrm {
    requirePrivilege(this.#caller, 'XFRM');
    for (const { context } of [changed].flat())
      this.#xfrm.context.labels.checkSetContext(this.#caller.securityContext, context);
    return this.#xfrm;
  }
}
