import { type Host, RX_FILTERS, SOF_TIMESTAMPING, TX_TYPES } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { bitSet } from '../ioctl/ethtool.js';
import { cString, longs, readCString, words } from '../structs/basic.js';
import { attribute, parseAttributes, sizedAttribute } from './message.js';

export const ETHTOOL_MSG = { TSINFO_GET: 25, TSINFO_GET_REPLY: 26 } as const;
const TSINFO = { HEADER: 1, TIMESTAMPING: 2, TX_TYPES: 3, RX_FILTERS: 4, PHC_INDEX: 5, STATS: 6 } as const;
const TS_STAT = { TX_PKTS: 1, TX_LOST: 2, TX_ERR: 3 } as const;
const HEADER = { DEV_INDEX: 1, DEV_NAME: 2, FLAGS: 3 } as const;
const FLAG = { COMPACT_BITSETS: 0x1, STATS: 0x4 } as const;
const BITSET = { NOMASK: 1, SIZE: 2, BITS: 3, VALUE: 4 } as const;
const BIT = { ENTRY: 1, INDEX: 1, NAME: 2 } as const;
const NLA_F_NESTED = 0x8000;

/** The capabilities that a NIC can have, by their bit. */
const CAPABILITY_NAMES = Object.assign(Array<string>(Object.keys(SOF_TIMESTAMPING).length).fill(''), [
  'hardware-transmit',
  'software-transmit',
  'hardware-receive',
  'software-receive',
  'software-system-clock',
  'hardware-legacy-clock',
  'hardware-raw-clock',
]);
const spelled = (name: string): string => name.toLowerCase().replace('ptp_', 'ptp').replaceAll('_', '-');

const nested = (type: number, ...parts: Buffer[]): Buffer => attribute(type | NLA_F_NESTED, ...parts);

/** Linux leaves an empty set out. */
function bitsetAttribute(type: number, bits: number, names: readonly string[], compact: boolean): Buffer[] {
  if (bits === 0) return [];
  const entries = names.flatMap((name, bit) =>
    bits & (1 << bit)
      ? nested(BIT.ENTRY, attribute(BIT.INDEX, words(bit)), attribute(BIT.NAME, cString(name)))
      : [],
  );
  const value = compact ? attribute(BITSET.VALUE, words(bits)) : nested(BITSET.BITS, ...entries);
  return [nested(type, attribute(BITSET.NOMASK), attribute(BITSET.SIZE, words(names.length)), value)];
}

/** The reply to `ETHTOOL_MSG_TSINFO_GET`, for the interface that the request names or, in a dump, for `dumped`. */
export function tsInfoAttributes(host: Host, request: Map<number, Buffer>, dumped?: number): Buffer[] {
  const header = parseAttributes(request.get(TSINFO.HEADER) ?? Buffer.alloc(0));
  const word = (type: number): number | undefined => sizedAttribute(header, type, 4)?.readUInt32LE(0);
  const given = header.get(HEADER.DEV_NAME);
  const named = dumped ?? word(HEADER.DEV_INDEX) ?? (given && readCString(given));
  if (named === undefined) throw new SysError('EINVAL', 'the request names no interface');
  const { index, name, kind } = host.interface(named);
  const flags = word(HEADER.FLAGS) ?? 0;
  const compact = (flags & FLAG.COMPACT_BITSETS) !== 0;
  const { soTimestamping, txTypes, rxFilters, phcIndex } = host.getTsInfo(index);
  const parts = [
    nested(
      TSINFO.HEADER,
      attribute(HEADER.DEV_INDEX, words(index)),
      attribute(HEADER.DEV_NAME, cString(name)),
    ),
    ...bitsetAttribute(TSINFO.TIMESTAMPING, soTimestamping, CAPABILITY_NAMES, compact),
    ...bitsetAttribute(TSINFO.TX_TYPES, bitSet(TX_TYPES, txTypes), TX_TYPES.map(spelled), compact),
    ...bitsetAttribute(TSINFO.RX_FILTERS, bitSet(RX_FILTERS, rxFilters), RX_FILTERS.map(spelled), compact),
  ];
  if (phcIndex >= 0) parts.push(attribute(TSINFO.PHC_INDEX, words(phcIndex)));
  if (flags & FLAG.STATS)
    parts.push(nested(TSINFO.STATS, ...(kind === 'ethernet' ? counters(host, name) : [])));
  return parts;
}

function counters(host: Host, name: string): Buffer[] {
  const { stamped, lost, errors } = host.getTsStats(name);
  // A `uint` attribute takes eight bytes only when it needs them.
  const uint = (type: number, value: number): Buffer =>
    attribute(type, value < 2 ** 32 ? words(value) : longs(value));
  return [uint(TS_STAT.TX_PKTS, stamped), uint(TS_STAT.TX_LOST, lost), uint(TS_STAT.TX_ERR, errors)];
}
