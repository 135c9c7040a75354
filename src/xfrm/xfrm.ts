import { isAnyIp } from '../wire/ip-address.js';
import type { Wanted } from './acquires.js';
import type { XfrmContext, XfrmCounter } from './context.js';
import { PolicyTable } from './policy-table.js';
import { SaTable } from './sa-table.js';
import type { Sa } from './sa.js';
import { type Flow, flowOf, selectorOf, selects } from './selector.js';
import type { PolicyInfo, Template } from './types.js';

/** What the policies say about a packet on its way out. With no SAs it goes in the clear. */
export type Verdict =
  | { readonly kind: 'send'; readonly sas: readonly Sa[] }
  | { readonly kind: 'block' }
  | { readonly kind: 'acquire'; readonly wanted: Wanted; readonly policy: PolicyInfo };

const isTunnel = ({ mode }: Template | Sa): boolean => mode === 'tunnel';
const sameOrAny = (wanted: string | undefined, actual: string): boolean =>
  wanted === undefined || isAnyIp(wanted) || wanted === actual;

/** A host's SAs and policies, and what they decide about packets. */
export class Xfrm {
  readonly sas: SaTable;
  readonly policies: PolicyTable;

  constructor(readonly context: XfrmContext) {
    this.policies = new PolicyTable(context);
    this.sas = new SaTable(context, (ip, sa) => this.admits(flowOf(ip, sa.offload?.device.index ?? 0), [sa]));
  }

  /** Changes and counts nothing. `subject` is the sender's security context. */
  verdict(flow: Flow, subject: string | undefined): Verdict {
    const policy = this.policies.match('out', flow);
    if (!policy) return { kind: 'send', sas: [] };
    if (policy.action === 'block') return { kind: 'block' };
    const sas: Sa[] = [];
    let ends: Pick<Wanted, 'source' | 'destination'> = flow;
    for (const template of policy.templates) {
      const { source = ends.source, destination = ends.destination } = isTunnel(template) ? template : ends;
      const wanted = {
        source,
        destination,
        mode: template.mode ?? 'transport',
        reqid: template.reqid ?? 0,
        spi: template.spi ?? 0,
      };
      const sa = this.sas.newest(destination, wanted.reqid, (candidate) =>
        this.#serves(candidate, wanted, policy, flow, subject),
      );
      if (sa) {
        sas.push(sa);
        ends = wanted;
      } else if (!template.optional) return { kind: 'acquire', wanted, policy };
    }
    return { kind: 'send', sas };
  }

  /** Drops a packet that has no SA, and asks for one. */
  acquire({ wanted, policy }: Extract<Verdict, { kind: 'acquire' }>, flow: Flow): void {
    this.context.drop('XfrmOutNoStates');
    this.sas.acquires.request(wanted, selectorOf(flow), policy);
  }

  /** Whether a packet that came through `path`, outermost first, may be delivered. If not, it is counted. */
  admits(flow: Flow, path: readonly Sa[]): boolean {
    const counter = this.#objection(flow, path);
    if (counter) this.context.drop(counter);
    return !counter;
  }

  #objection(flow: Flow, path: readonly Sa[]): XfrmCounter | undefined {
    if (path.some((sa) => !selects(sa.spec.selector ?? {}, flow))) return 'XfrmInStateMismatch';
    const policy = this.policies.match('in', flow);
    // A tunnel could bring in any source address, so it needs a policy; Linux excuses crypto offload.
    if (!policy)
      return path.some(isTunnel) && path.at(-1)?.offload?.entry.type !== 'crypto'
        ? 'XfrmInNoPols'
        : undefined;
    if (policy.action === 'block') return 'XfrmInPolBlock';
    let rest = path;
    for (const template of policy.templates.toReversed()) {
      const at = rest.findIndex((sa) => fulfils(sa, template) || isTunnel(sa));
      if (rest[at] && fulfils(rest[at], template)) rest = rest.slice(at + 1);
      else if (!template.optional) return 'XfrmInTmplMismatch';
    }
    return rest.some(isTunnel) ? 'XfrmInTmplMismatch' : undefined;
  }

  #serves(sa: Sa, wanted: Wanted, policy: PolicyInfo, flow: Flow, subject: string | undefined): boolean {
    const { source, spi, selector = {}, context } = sa.spec;
    if (sa.mode !== wanted.mode || (wanted.spi !== 0 && wanted.spi !== spi)) return false;
    if ((!sameOrAny(source, wanted.source) && !isAnyIp(wanted.source)) || !selects(selector, flow))
      return false;
    // Under packet offload the NIC holds both the policy and the SA, or neither.
    if (
      policy.offload?.ifindex !== (sa.offload?.entry.type === 'packet' ? sa.offload.device.index : undefined)
    )
      return false;
    return policy.context === undefined
      ? context === undefined
      : context !== undefined && this.context.labels.canSendThrough(subject, context);
  }
}

function fulfils(sa: Sa, template: Template): boolean {
  const { source, destination, spi } = sa.spec;
  if (
    (template.spi || spi) !== spi ||
    (template.reqid || sa.reqid) !== sa.reqid ||
    isTunnel(template) !== isTunnel(sa)
  )
    return false;
  return (
    !isTunnel(sa) || (sameOrAny(template.source, source) && sameOrAny(template.destination, destination))
  );
}
