import { SysError } from '../sim/errno.js';
import { Signal } from '../sim/signal.js';
import { ipVersion } from '../wire/ip-address.js';
import type { XfrmContext } from './context.js';
import { checkedAddress, checkedSelector, type Flow, selectorKey, selects } from './selector.js';
import {
  POLICY_DIRECTIONS,
  type PolicyDirection,
  type PolicyId,
  type PolicyInfo,
  type PolicySpec,
  type Template,
} from './types.js';

/** `XFRM_MAX_DEPTH`. */
export const MAX_DEPTH = 6;
const MAX_POLICIES = 65_536;
const MAX_FLOWS = 16_384;
/** The low bits of an index are the direction. */
const INDEX_STEP = 8;

const keyOf = ({ direction, selector = {}, context }: PolicyId): string =>
  `${direction} ${selectorKey(selector)} ${context}`;

function checkedTemplate(template: Template, direction: PolicyDirection): Template {
  const [source, destination] = [template.source, template.destination].map(
    (address) => address && checkedAddress(address),
  );
  if (source && destination && ipVersion(source) !== ipVersion(destination))
    throw new SysError('EINVAL', 'a template mixes IPv4 and IPv6');
  if (template.mode === 'tunnel' && template.optional && direction === 'out')
    throw new SysError('EINVAL', 'an outbound tunnel template cannot be optional');
  return { ...template, source, destination };
}

/** A host's policies. A call that is refused changes nothing. */
export class PolicyTable {
  readonly changed = new Signal();
  readonly #byKey = new Map<string, PolicyInfo>();
  readonly #byIndex = new Map<number, PolicyInfo>();
  /** In the order in which they are tried; undefined after a change. */
  #ordered: PolicyInfo[] | undefined;
  /** What recent flows matched, so that a packet's cost does not grow with the table. */
  readonly #matched = new Map<string, PolicyInfo | undefined>();
  #lastIndex = 0;

  constructor(private readonly context: XfrmContext) {}

  get size(): number {
    return this.#byKey.size;
  }

  list(): PolicyInfo[] {
    return [...this.#byKey.values()];
  }

  match(direction: PolicyDirection, flow: Flow): PolicyInfo | undefined {
    const key = `${direction} ${flow.source} ${flow.destination} ${flow.protocol} ${flow.sourcePort} ${flow.destinationPort} ${flow.ifindex}`;
    if (this.#matched.has(key)) return this.#matched.get(key);
    this.#ordered ??= this.list().sort((a, b) => a.priority - b.priority);
    const found = this.#ordered.find(
      (policy) => policy.direction === direction && selects(policy.selector, flow),
    );
    if (this.#matched.size >= MAX_FLOWS) this.#matched.clear();
    this.#matched.set(key, found);
    return found;
  }

  get(id: PolicyId): PolicyInfo {
    const policy = id.index
      ? this.#byIndex.get(id.index)
      : this.#byKey.get(keyOf({ ...id, selector: checkedSelector(id.selector) }));
    if (policy?.direction !== id.direction) throw new SysError('ENOENT', 'there is no such policy');
    return policy;
  }

  /** With `replace`, a policy with the same direction, selector and context gives way to it. */
  add(spec: PolicySpec, replace: boolean): PolicyInfo {
    const { direction, priority = 0, action = 'allow', templates = [], context } = spec;
    const selector = checkedSelector(spec.selector);
    const key = keyOf({ direction, selector, context });
    const old = this.#byKey.get(key);
    if (templates.length > MAX_DEPTH)
      throw new SysError('EINVAL', `a policy has at most ${MAX_DEPTH} templates`);
    if (old && !replace)
      throw new SysError('EEXIST', 'there is already a policy with that direction and selector');
    if (!old && this.size >= MAX_POLICIES)
      throw new SysError('ENOMEM', `a host can have ${MAX_POLICIES} policies`);

    const policy = {
      direction,
      selector,
      priority,
      action,
      context,
      templates: templates.map((template) => checkedTemplate(template, direction)),
      offload: this.#offload(spec),
      // Last of the checks, because it uses up an index.
      index: old?.index ?? this.#index(spec),
      addedAtS: this.context.nowS,
    };
    this.#byKey.set(key, policy);
    this.#byIndex.set(policy.index, policy);
    this.#changed();
    this.context.emit({ group: 'policy', type: replace ? 'updated' : 'added', policy });
    return policy;
  }

  delete(policy: PolicyInfo): void {
    this.#byKey.delete(keyOf(policy));
    this.#byIndex.delete(policy.index);
    this.#changed();
    this.context.emit({ group: 'policy', type: 'deleted', policy });
  }

  flush(): void {
    if (this.size === 0) return;
    this.#byKey.clear();
    this.#byIndex.clear();
    this.#changed();
    this.context.emit({ group: 'policy', type: 'flushed' });
  }

  #changed(): void {
    this.#ordered = undefined;
    this.#matched.clear();
    this.changed.emit();
  }

  #index({ index, direction }: PolicySpec): number {
    const low = POLICY_DIRECTIONS.indexOf(direction);
    if (index && index % INDEX_STEP !== low)
      throw new SysError(
        'EINVAL',
        `the index of an ${direction} policy is ${low} more than a multiple of ${INDEX_STEP}`,
      );
    while (!index || this.#byIndex.has(index)) index = (this.#lastIndex += INDEX_STEP) + low;
    return index;
  }

  #offload({ offload }: PolicySpec): PolicyInfo['offload'] {
    if (offload === undefined) return undefined;
    const device = this.context.findDevice(offload);
    if (!device?.nic?.offload?.features.packet)
      throw new SysError('EINVAL', `${device?.name ?? offload} cannot offload policies`);
    return { device: device.name, ifindex: device.index };
  }
}
