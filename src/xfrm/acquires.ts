import type { XfrmContext } from './context.js';
import { Lifetime } from './lifetime.js';
import { NO_REPLAY } from './replay-window.js';
import type { PolicyInfo, SaInfo, Selector } from './types.js';

/** The SA that a packet needs. */
export type Wanted = Pick<SaInfo, 'source' | 'destination' | 'mode' | 'reqid' | 'spi'>;

const keyOf = ({ source, destination, mode, reqid }: Wanted): string =>
  `${source} ${destination} ${mode} ${reqid}`;

/** Larval SAs: each asks a key manager for one SA, and holds off further asking until it expires. */
export class Acquires {
  readonly #larvae = new Map<string, { info: SaInfo; lifetime: Lifetime }>();

  constructor(private readonly context: XfrmContext) {}

  list(): SaInfo[] {
    return [...this.#larvae.values()].map(({ info }) => info);
  }

  /** With no key manager listening, Linux keeps no larval SA. */
  request(wanted: Wanted, selector: Selector, policy: PolicyInfo): void {
    const { context } = this;
    if (!context.events.acquire.active || this.#larvae.has(keyOf(wanted))) return;
    const lifetime = new Lifetime(context, { hardAddS: context.sysctl.xfrm_acq_expires }, () => {
      this.settle(wanted);
      context.emit({ group: 'expire', type: 'expire', sa: info, hard: true });
    });
    const info: SaInfo = {
      ...wanted,
      selector,
      cipher: undefined,
      replayWindow: 0,
      esn: false,
      replay: NO_REPLAY,
      usage: lifetime.usage,
      limits: lifetime.limits,
      replayThreshold: 0,
      timerThresholdMs: 0,
      offload: undefined,
      context: policy.context,
      drops: { replayWindow: 0, replay: 0, integrity: 0 },
    };
    lifetime.update();
    this.#larvae.set(keyOf(wanted), { info, lifetime });
    context.emit({ group: 'acquire', type: 'acquire', sa: info, policy });
  }

  /** The SA has come, or will not. */
  settle(wanted: Wanted): void {
    this.#larvae.get(keyOf(wanted))?.lifetime.stop();
    this.#larvae.delete(keyOf(wanted));
  }

  flush(): void {
    for (const info of this.list()) this.settle(info);
  }
}
