import { SysError } from '../sim/errno.js';
import { classifyPtp, isNtp } from '../wire/classify.js';

/** `HWTSTAMP_TX_*`, each at the index that is its number. */
export const TX_TYPES = ['OFF', 'ON', 'ONESTEP_SYNC', 'ONESTEP_P2P'] as const;
export type TxType = (typeof TX_TYPES)[number];

/** `HWTSTAMP_FILTER_*`, each at the index that is its number. */
export const RX_FILTERS = [
  'NONE',
  'ALL',
  'SOME',
  'PTP_V1_L4_EVENT',
  'PTP_V1_L4_SYNC',
  'PTP_V1_L4_DELAY_REQ',
  'PTP_V2_L4_EVENT',
  'PTP_V2_L4_SYNC',
  'PTP_V2_L4_DELAY_REQ',
  'PTP_V2_L2_EVENT',
  'PTP_V2_L2_SYNC',
  'PTP_V2_L2_DELAY_REQ',
  'PTP_V2_EVENT',
  'PTP_V2_SYNC',
  'PTP_V2_DELAY_REQ',
  'NTP_ALL',
] as const;
export type RxFilter = (typeof RX_FILTERS)[number];

const HWTSTAMP_FLAG_BONDED_PHC_INDEX = 1;

export interface HwtstampConfig {
  readonly flags: number;
  readonly txType: TxType;
  readonly rxFilter: RxFilter;
}

/** A configuration as a program asks for it: by name, or by Linux's number. */
export interface HwtstampRequest {
  readonly flags?: number;
  readonly txType: TxType | number;
  readonly rxFilter: RxFilter | number;
}

export const HWTSTAMP_OFF: HwtstampConfig = { flags: 0, txType: 'OFF', rxFilter: 'NONE' };

function named<Name extends string>(names: readonly Name[], value: Name | number, field: string): Name {
  const name = typeof value === 'number' ? names[value] : names.find((candidate) => candidate === value);
  if (name === undefined) throw new SysError('ERANGE', `${value} is no ${field}`);
  return name;
}

/** The checks that Linux makes before any driver sees a request. */
export function validateHwtstamp({ flags = 0, txType, rxFilter }: HwtstampRequest): HwtstampConfig {
  if (flags & ~HWTSTAMP_FLAG_BONDED_PHC_INDEX)
    throw new SysError('EINVAL', `hwtstamp_config has unknown flags ${flags}`);
  return {
    flags,
    txType: named(TX_TYPES, txType, 'tx_type'),
    rxFilter: named(RX_FILTERS, rxFilter, 'rx_filter'),
  };
}

type Matcher = (frame: Buffer) => boolean;
const SYNC = 0;
const DELAY_REQ = 1;

function ptp(version: number, layer?: 'L2' | 'L4', messageType?: number): Matcher {
  return (frame) => {
    const found = classifyPtp(frame);
    if (!found?.event || found.version !== version) return false;
    return (layer ?? found.layer) === found.layer && (messageType ?? found.messageType) === found.messageType;
  };
}

/** Which frames each filter stamps. */
export const FILTER_MATCHES: Readonly<Record<RxFilter, Matcher>> = {
  NONE: () => false,
  ALL: () => true,
  // A driver's way to say "what you asked for, and some more": here, every PTP event message.
  SOME: (frame) => classifyPtp(frame)?.event ?? false,
  PTP_V1_L4_EVENT: ptp(1, 'L4'),
  PTP_V1_L4_SYNC: ptp(1, 'L4', SYNC),
  PTP_V1_L4_DELAY_REQ: ptp(1, 'L4', DELAY_REQ),
  PTP_V2_L4_EVENT: ptp(2, 'L4'),
  PTP_V2_L4_SYNC: ptp(2, 'L4', SYNC),
  PTP_V2_L4_DELAY_REQ: ptp(2, 'L4', DELAY_REQ),
  PTP_V2_L2_EVENT: ptp(2, 'L2'),
  PTP_V2_L2_SYNC: ptp(2, 'L2', SYNC),
  PTP_V2_L2_DELAY_REQ: ptp(2, 'L2', DELAY_REQ),
  PTP_V2_EVENT: ptp(2),
  PTP_V2_SYNC: ptp(2, undefined, SYNC),
  PTP_V2_DELAY_REQ: ptp(2, undefined, DELAY_REQ),
  NTP_ALL: isNtp,
};

/** A PTP filter's version, layer (none for both) and message. */
const PTP_FILTER = /^PTP_(V\d)_(?:(L\d)_)?(\w+)$/;

export function filterCovers(applied: RxFilter, wanted: RxFilter): boolean {
  if (applied === wanted || applied === 'ALL' || wanted === 'NONE') return true;
  const [, version, layer, message] = PTP_FILTER.exec(wanted) ?? [];
  if (applied === 'SOME') return version !== undefined;
  const has = PTP_FILTER.exec(applied);
  return !!has && has[1] === version && (has[2] ?? layer) === layer && [message, 'EVENT'].includes(has[3]);
}

/** Whether a program that asked for `wanted` gets its stamps from a NIC that is set to `applied`. */
export function covers(applied: HwtstampConfig, wanted: HwtstampConfig): boolean {
  // One-step takes stamps away only from a program that speaks PTP.
  const txCovered =
    wanted.txType === 'OFF' ||
    wanted.txType === applied.txType ||
    (wanted.txType === 'ON' && applied.txType !== 'OFF' && !wanted.rxFilter.startsWith('PTP_V2'));
  return txCovered && filterCovers(applied.rxFilter, wanted.rxFilter);
}
