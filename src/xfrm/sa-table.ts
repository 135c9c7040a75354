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

const keyOf = (destination: IpAddress, number: number): string => `${destination} ${number}`;

/** A host's security associations. A call that is refused changes nothing. */
export class SaTable {
  readonly acquires: Acquires;
  /** By destination and SPI. */
  readonly #sas = new Map<string, Sa>();
  /** By destination and reqid; oldest first. */
  readonly #byRequest = new Map<string, Sa[]>();

  /** `nicAdmits` is the policy check that a NIC makes under packet offload. */
  constructor(
    private readonly context: XfrmContext,
    private readonly nicAdmits: (ip: IpPacket, sa: Sa) => boolean,
  ) {
    this.acquires = new Acquires(context);
  }

  find(destination: IpAddress, spi: number): Sa | undefined {
    return this.#sas.get(keyOf(destination, spi));
  }

  get({ destination, spi }: SaId): Sa {
    const sa = this.find(checkedAddress(destination), spi);
    if (!sa) throw new SysError('ESRCH', `there is no SA to ${destination} with SPI 0x${spi.toString(16)}`);
    return sa;
  }

  /** The newest that fits, which is how a new SA takes over from the one that it replaces. */
  newest(destination: IpAddress, reqid: number, fits: (sa: Sa) => boolean): Sa | undefined {
    return this.#byRequest.get(keyOf(destination, reqid))?.findLast(fits);
  }

  list(): SaInfo[] {
    return [...this.acquires.list(), ...Array.from(this.#sas.values(), (sa) => sa.info())];
  }

  add(given: SaSpec): SaInfo {
    const spec = checkedSaSpec(given);
    if (this.find(spec.destination, spec.spi))
      throw new SysError(
        'EEXIST',
        `there is already an SA to ${spec.destination} with SPI 0x${spec.spi.toString(16)}`,
      );
    if (this.#sas.size >= MAX_SAS) throw new SysError('ENOMEM', `a host can have ${MAX_SAS} SAs`);
    const sa = new Sa(this.context, spec, (expired) => this.#remove(expired));
    sa.offload = this.#offload(sa);
    this.#sas.set(keyOf(spec.destination, spec.spi), sa);
    const peers = this.#byRequest.get(keyOf(spec.destination, sa.reqid));
    if (peers) peers.push(sa);
    else this.#byRequest.set(keyOf(spec.destination, sa.reqid), [sa]);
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
    for (const sa of [...this.#sas.values()].reverse()) this.#remove(sa);
    if (had) this.context.emit({ group: 'sa', type: 'flushed' });
  }

  #remove(sa: Sa): void {
    const { destination, spi } = sa.spec;
    const peers = this.#byRequest.get(keyOf(destination, sa.reqid));
    if (!peers || this.find(destination, spi) !== sa) return;
    sa.stop();
    this.#sas.delete(keyOf(destination, spi));
    peers.splice(peers.lastIndexOf(sa), 1);
    if (peers.length === 0) this.#byRequest.delete(keyOf(destination, sa.reqid));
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
