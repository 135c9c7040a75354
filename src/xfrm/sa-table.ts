import type { OffloadedSa } from '../nic/offload-engine.js';
import { SysError } from '../sim/errno.js';
import type { IpAddress } from '../wire/ip-address.js';
import type { IpPacket } from '../wire/ip.js';
import { Acquires } from './acquires.js';
import type { XfrmContext } from './context.js';
import { checkedSaSpec, checkSyncValues } from './sa-spec.js';
import { type Offload, Sa } from './sa.js';
import { checkedAddress } from './selector.js';
import type { SaId, SaInfo, SaSpec, SyncValues } from './types.js';

export const MAX_SAS = 65_536;

/** A host's security associations. A call that is refused changes nothing. */
export class SaTable {
  readonly acquires: Acquires;
  /** By destination, then by SPI; oldest first. */
  readonly #sas = new Map<IpAddress, Map<number, Sa>>();
  #count = 0;

  /** `nicAdmits` is the policy check that a NIC makes under packet offload. */
  constructor(
    private readonly context: XfrmContext,
    private readonly nicAdmits: (ip: IpPacket, sa: Sa) => boolean,
  ) {
    this.acquires = new Acquires(context);
  }

  find(destination: IpAddress, spi: number): Sa | undefined {
    return this.#sas.get(destination)?.get(spi);
  }

  get({ destination, spi }: SaId): Sa {
    const sa = this.find(checkedAddress(destination), spi);
    if (!sa) throw new SysError('ESRCH', `there is no SA to ${destination} with SPI 0x${spi.toString(16)}`);
    return sa;
  }

  /** Newest first, which is how a new SA takes over from the one that it replaces. */
  to(destination: IpAddress): Sa[] {
    return [...(this.#sas.get(destination)?.values() ?? [])].reverse();
  }

  list(): SaInfo[] {
    return [...this.acquires.list(), ...this.#all().map((sa) => sa.info())];
  }

  add(given: SaSpec): SaInfo {
    const spec = checkedSaSpec(given);
    if (this.find(spec.destination, spec.spi))
      throw new SysError(
        'EEXIST',
        `there is already an SA to ${spec.destination} with SPI 0x${spec.spi.toString(16)}`,
      );
    if (this.#count >= MAX_SAS) throw new SysError('ENOMEM', `a host can have ${MAX_SAS} SAs`);
    const sa = new Sa(this.context, spec, (expired) => this.#remove(expired));
    sa.offload = this.#offload(sa);
    this.#sas.set(
      spec.destination,
      (this.#sas.get(spec.destination) ?? new Map<number, Sa>()).set(spec.spi, sa),
    );
    this.#count++;
    sa.start();
    this.acquires.settle(sa.info());
    return this.#announce('added', sa.info());
  }

  /** Like Linux, it takes only the limits from the new spec: keys cannot change. */
  update(spec: SaSpec): SaInfo {
    const sa = this.get(checkedSaSpec(spec));
    sa.lifetime.update(undefined, spec.limits ?? {});
    return this.#announce('updated', sa.info());
  }

  synchronise(id: SaId, values: Partial<SyncValues>): SaInfo {
    if (
      [values.replay, values.usage, values.replayThreshold, values.timerThresholdMs].every(
        (value) => value === undefined,
      )
    ) {
      throw new SysError('EINVAL', 'the update has no replay state, lifetime or threshold');
    }
    const sa = this.get(id);
    checkSyncValues(values, sa.window.esn);
    sa.synchronise(values);
    this.context.emit({ group: 'aevents', type: 'aevent', sa: sa.info(), cause: 'CU' });
    return sa.info();
  }

  delete(sa: Sa): void {
    this.#remove(sa);
    this.#announce('deleted', sa.info());
  }

  flush(): void {
    const had = this.list().length > 0;
    this.acquires.flush();
    for (const sa of this.#all()) this.#remove(sa);
    if (had) this.context.emit({ group: 'sa', type: 'flushed' });
  }

  #all(): Sa[] {
    return [...this.#sas.values()].flatMap((bySpi) => [...bySpi.values()]);
  }

  #remove(sa: Sa): void {
    const bySpi = this.#sas.get(sa.spec.destination);
    sa.stop();
    if (bySpi?.delete(sa.spec.spi)) this.#count--;
    if (bySpi?.size === 0) this.#sas.delete(sa.spec.destination);
  }

  #announce(type: 'added' | 'updated' | 'deleted', sa: SaInfo): SaInfo {
    this.context.emit({ group: 'sa', type, sa });
    return sa;
  }

  /** Crypto offload on a NIC with no engine falls back to software; packet offload, or an engine's refusal, is an error. */
  #offload(sa: Sa): Offload | undefined {
    const { offload: request, destination, spi } = sa.spec;
    if (!request) return undefined;
    const { type, direction } = request;
    const device = this.context.findDevice(request.device);
    const engine = device?.nic?.offload;
    if (!device || !engine) {
      if (type === 'packet')
        throw new SysError('EINVAL', `${device?.name ?? request.device} has no IPsec packet offload`);
      return undefined;
    }
    const { sequence, outSequence } = sa.window.state;
    const entry: OffloadedSa = {
      type,
      direction,
      destination,
      spi,
      tunnel: sa.mode === 'tunnel',
      cipher: sa.cipher,
      recentSequence: !sa.window.esn ? undefined : direction === 'in' ? sequence : outSequence,
      transform: (ip) => {
        if (direction === 'out') return sa.protect(ip, true);
        const inner = sa.unprotect(ip);
        return inner && this.nicAdmits(inner, sa) ? inner : undefined;
      },
    };
    engine.add(entry);
    return { device, engine, entry };
  }
}
