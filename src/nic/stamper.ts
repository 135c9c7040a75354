import type { Counter } from '../phc/counter.js';
import type { Phc } from '../phc/phc.js';
import { SysError } from '../sim/errno.js';
import type { FindingCode } from '../sim/finding-codes.js';
import { NsCell } from '../sim/ns-cell.js';
import { classifyPtp, type PtpClass } from '../wire/classify.js';
import { Frame } from '../wire/frame.js';
import {
  FILTER_MATCHES,
  HWTSTAMP_OFF,
  type HwtstampConfig,
  RX_FILTERS,
  type RxFilter,
  type TxType,
} from './hwtstamp.js';
import { OneStep } from './one-step.js';
import { Overrides } from './overrides.js';
import type { NicProfile } from './profile.js';
import { SOF_TIMESTAMPING as SOF } from './timestamping-flags.js';

/** Why a frame has no hardware stamp. It becomes a finding if a program wanted one. */
export interface MissingStamp {
  readonly code: FindingCode;
  readonly message: string;
}

/** What `ETHTOOL_GET_TS_INFO` says, less the PHC's index. */
export interface TimestampingCapabilities {
  readonly soTimestamping: number;
  readonly txTypes: readonly TxType[];
  readonly rxFilters: readonly RxFilter[];
}

/** Linux's `ethtool_ts_stats`. */
export interface TxStampCounters {
  /** Handed to the stack. */
  stamped: number;
  /** Awaited by the driver, and never came. */
  lost: number;
  /** Not taken, for want of a free slot. */
  errors: number;
}

export const SOFTWARE_STAMPING: TimestampingCapabilities = {
  soTimestamping: SOF.TX_SOFTWARE | SOF.RX_SOFTWARE | SOF.SOFTWARE,
  txTypes: [],
  rxFilters: [],
};

export function noHardwareStamps(name: string): MissingStamp {
  return {
    code: 'no-hardware-timestamping',
    message: `A hardware stamp was asked for, but ${name} cannot stamp in hardware.`,
  };
}

/** What faults can change. */
class StamperOverrides {
  /** Whether programs can see the PHC. */
  readonly present = new Overrides<boolean>();
  readonly capabilities = new Overrides<TimestampingCapabilities>();
  /** Why a frame that wants a TX stamp gets no slot, if it gets none. */
  readonly txSlot = new Overrides<MissingStamp | undefined>();
  /** Why a one-step message leaves as it is, if it does. */
  readonly oneStep = new Overrides<MissingStamp | undefined, Frame>();
  /** The stamp of a frame that arrives, or why it has none. */
  readonly rx = new Overrides<bigint | MissingStamp, Frame>();
}

/** A NIC's timestamping unit: its `hwtstamp_config`, which frames get a stamp, and its TX slots. */
export class Stamper {
  #matches = FILTER_MATCHES.NONE;
  #filterMiss: MissingStamp;
  /** Made on first use, so that a frame need not look into it. */
  #overrides: StamperOverrides | undefined;
  /** `#config.txType`, one read nearer. */
  #txType = HWTSTAMP_OFF.txType;
  /** The PHC's. */
  readonly #counter: Counter | undefined;
  /** Undefined for 1 ns. */
  readonly #resolutionNs: bigint | undefined;
  readonly #lastRxStamp = new NsCell();
  #slotsUsed = 0;
  readonly counters: TxStampCounters = { stamped: 0, lost: 0, errors: 0 };
  readonly #oneStep = new OneStep();
  #config = HWTSTAMP_OFF;
  #txOff: MissingStamp;

  constructor(
    private readonly name: string,
    private readonly profile: NicProfile,
    private readonly phc: Phc | undefined,
  ) {
    this.#counter = phc?.counter;
    this.#resolutionNs = profile.resolutionNs === 1 ? undefined : BigInt(profile.resolutionNs);
    [this.#txOff, this.#filterMiss] = this.#describeMisses('');
  }

  get overrides(): StamperOverrides {
    return (this.#overrides ??= new StamperOverrides());
  }

  get config(): HwtstampConfig {
    return this.#config;
  }

  get txType(): TxType {
    return this.#txType;
  }

  /** The last RX stamp that the hardware took. */
  get lastRxStampNs(): bigint {
    return this.#lastRxStamp.ns ?? 0n;
  }

  /** Whether programs find hardware timestamping here. */
  get present(): boolean {
    return this.#overrides?.present.apply(this.phc !== undefined) ?? this.phc !== undefined;
  }

  get capabilities(): TimestampingCapabilities {
    if (!this.present) return SOFTWARE_STAMPING;
    const { txTypes, rxFilters, stampsIn } = this.profile;
    const applied = Object.values(rxFilters);
    const all = SOFTWARE_STAMPING.soTimestamping | SOF.TX_HARDWARE | SOF.RX_HARDWARE | SOF.RAW_HARDWARE;
    const capabilities = {
      // A PHY's driver answers in place of the MAC's, which is the one that stamps in software.
      soTimestamping: stampsIn === 'phy' ? all & ~SOF.TX_SOFTWARE : all,
      txTypes,
      rxFilters: RX_FILTERS.filter((filter) => applied.includes(filter)),
    };
    return this.#overrides?.capabilities.apply(capabilities) ?? capabilities;
  }

  /** `SIOCGHWTSTAMP`. */
  report(): HwtstampConfig {
    this.#requirePresent();
    if (!this.profile.reportsConfig)
      throw new SysError('EOPNOTSUPP', `the driver of ${this.name} cannot report its hwtstamp_config`);
    return this.#config;
  }

  /** `SIOCSHWTSTAMP`. Returns what was applied, which may stamp more than was asked for. */
  configure(config: HwtstampConfig): HwtstampConfig {
    this.#requirePresent();
    if (!this.profile.txTypes.includes(config.txType))
      throw new SysError('ERANGE', `${this.name} does not support tx_type ${config.txType}`);
    const rxFilter = this.profile.rxFilters[config.rxFilter];
    if (!rxFilter) throw new SysError('ERANGE', `${this.name} does not support rx_filter ${config.rxFilter}`);
    this.#apply({ ...config, rxFilter }, '');
    return this.#config;
  }

  /** Turns timestamping off behind the programs' backs. `cause` is a sentence for the stamps that they then miss. */
  forget(cause: string): void {
    this.#apply(HWTSTAMP_OFF, ` ${cause}`);
  }

  /** Takes a TX slot for a frame, or says why not. */
  claimSlot(frame: Frame): MissingStamp | undefined {
    const refusal = this.#txRefusal(frame);
    const missing = this.#overrides ? this.#overrides.txSlot.apply(refusal) : refusal;
    if (!missing) this.#slotsUsed++;
    else if (missing.code === 'tx-slots-busy') this.counters.errors++;
    return missing;
  }

  freeSlot(): void {
    this.#slotsUsed--;
  }

  /** The stamp of a frame whose first bit passes now. */
  stampNs(): bigint {
    const ns = this.#counter?.read() ?? 0n;
    return this.#resolutionNs === undefined ? ns : ns - (ns % this.#resolutionNs);
  }

  stampArrival(frame: Frame): bigint | MissingStamp {
    const taken = this.#matches(frame.bytes) ? this.stampNs() : this.#filterMiss;
    const stamp = this.#overrides?.rx.apply(taken, frame) ?? taken;
    if (typeof taken === 'bigint') this.#lastRxStamp.ns = taken;
    if (this.#txType === 'ONESTEP_P2P' && typeof stamp === 'bigint')
      this.#oneStep.noteArrival(frame.bytes, stamp);
    return stamp;
  }

  /** The frame with `stampNs` written into its one-step message. */
  rewrite({ id, bytes }: Frame, message: PtpClass, stampNs: bigint): Frame {
    return new Frame(id, this.#oneStep.rewrite(bytes, message, stampNs));
  }

  #txRefusal({ bytes }: Frame): MissingStamp | undefined {
    if (this.#txType === 'OFF') return this.#txOff;
    const { stampsIn, txSlots } = this.profile;
    if (stampsIn === 'phy' && !classifyPtp(bytes)?.event) {
      const message = `A hardware TX stamp was asked for, but the PHY of ${this.name} stamps only PTP event messages.`;
      return { code: 'no-hardware-timestamping', message };
    }
    if (this.#slotsUsed < txSlots) return undefined;
    const message = `${this.name} holds ${txSlots} TX stamp(s) at a time, and had no room for another.`;
    return { code: 'tx-slots-busy', message };
  }

  #requirePresent(): void {
    if (!this.present) throw new SysError('EOPNOTSUPP', `${this.name} has no hardware timestamping`);
  }

  #apply(config: HwtstampConfig, cause: string): void {
    this.#config = config;
    this.#txType = config.txType;
    this.#matches = FILTER_MATCHES[config.rxFilter];
    [this.#txOff, this.#filterMiss] = this.#describeMisses(cause);
  }

  #describeMisses(cause: string): [txOff: MissingStamp, filterMiss: MissingStamp] {
    const { name } = this;
    if (!this.phc) return [noHardwareStamps(name), noHardwareStamps(name)];
    return [
      {
        code: 'tx-type-off',
        message: `A hardware TX stamp was asked for, but tx_type on ${name} is OFF.${cause}`,
      },
      {
        code: 'rx-filter-miss',
        message: `A packet had no hardware RX stamp: rx_filter ${this.#config.rxFilter} on ${name} did not match it.${cause}`,
      },
    ];
  }
}
