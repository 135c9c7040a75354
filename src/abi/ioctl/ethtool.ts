import { type Host, type InterfaceInfo, RX_FILTERS, TX_TYPES } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import type { Call } from '../call.js';
import { cString, longs, shorts, struct, words } from '../structs/basic.js';

const ETHTOOL = {
  GSET: 0x1,
  GDRVINFO: 0x3,
  GWOL: 0x5,
  GMSGLVL: 0x7,
  GLINK: 0xa,
  GSTRINGS: 0x1b,
  GSTATS: 0x1d,
  GSSET_INFO: 0x37,
  GET_TS_INFO: 0x41,
  GLINKSETTINGS: 0x4c,
} as const;
/** The commands that ask about segmentation and receive offloads, as libpcap does. */
const OFFLOAD_QUERIES = { GTSO: 0x1e, GUFO: 0x21, GGSO: 0x23, GFLAGS: 0x25, GGRO: 0x2b } as const;
const ETH_SS_STATS = 1;
const STRING_SIZE = 32;
/** Where `n_stats` is in `ethtool_drvinfo`, after `cmd`. */
const DRVINFO_STATS_AT = 176;
const LINK_SETTINGS_SIZE = 48;
/** The 32-bit words in each of the three masks of link modes. */
const LINK_MODE_WORDS = 4;
const DUPLEX = { FULL: 1, UNKNOWN: 0xff } as const;

/** Gives the command's struct, after its `cmd` field. `read` gives the start of what the program passed. */
type Command = (link: InterfaceInfo, host: Host, read: (size: number) => Buffer) => Buffer;

export const bitSet = <Name>(all: readonly Name[], present: readonly Name[]): number =>
  present.reduce((bits, name) => bits | (1 << all.indexOf(name)), 0);

function linkSpeed({ name, driver, speedBps }: InterfaceInfo): { mbps: number; duplex: number } {
  if (driver === undefined) throw new SysError('EOPNOTSUPP', `${name} has no link settings`);
  return speedBps === undefined
    ? { mbps: -1, duplex: DUPLEX.UNKNOWN }
    : { mbps: Math.round(speedBps / 1e6), duplex: DUPLEX.FULL };
}

/** What `ethtool -S` shows. Lost and refused stamps have the names that Intel's drivers give them. */
function statisticsOf({ name, kind, statistics }: InterfaceInfo, host: Host): [string, number][] {
  if (kind !== 'ethernet') return [];
  const { stamped, lost, errors } = host.getTsStats(name);
  return Object.entries({
    rx_packets: statistics.rxPackets,
    tx_packets: statistics.txPackets,
    rx_bytes: statistics.rxBytes,
    tx_bytes: statistics.txBytes,
    tx_dropped: statistics.txDropped,
    tx_hwtstamp_stamped: stamped,
    tx_hwtstamp_timeouts: lost,
    tx_hwtstamp_skipped: errors,
  });
}

function someStatistics(link: InterfaceInfo, host: Host): [string, number][] {
  const statistics = statisticsOf(link, host);
  if (statistics.length === 0) throw new SysError('EOPNOTSUPP', `${link.name} has no statistics`);
  return statistics;
}

const COMMANDS: Readonly<Record<number, Command>> = {
  // No NIC here splits or merges frames, wakes on LAN or logs anything.
  ...Object.fromEntries(Object.values(OFFLOAD_QUERIES).map((number) => [number, () => words(0)])),
  [ETHTOOL.GWOL]: () => Buffer.alloc(16),
  [ETHTOOL.GMSGLVL]: () => words(0),
  [ETHTOOL.GLINK]: ({ carrier }) => words(Number(carrier)),

  [ETHTOOL.GDRVINFO](link, host) {
    const driver = link.vlan ? '802.1Q VLAN Support' : link.driver;
    if (driver === undefined) throw new SysError('EOPNOTSUPP', `${link.name} has no driver`);
    return struct(192, struct(DRVINFO_STATS_AT, cString(driver)), words(statisticsOf(link, host).length));
  },

  [ETHTOOL.GSSET_INFO](link, host, read) {
    const asked = read(16).readUInt32LE(8) & (1 << ETH_SS_STATS);
    const count = asked && statisticsOf(link, host).length;
    return count ? words(0, asked, 0, count) : words(0, 0, 0);
  },

  [ETHTOOL.GSTRINGS](link, host, read) {
    const set = read(12).readUInt32LE(4);
    if (set !== ETH_SS_STATS) throw host.unsupported(`ethtool string set ${set}`, 'EOPNOTSUPP');
    const names = someStatistics(link, host).map(([name]) => struct(STRING_SIZE, cString(name)));
    return Buffer.concat([words(set, names.length), ...names]);
  },

  [ETHTOOL.GSTATS](link, host) {
    const values = someStatistics(link, host).map(([, value]) => value);
    return Buffer.concat([words(values.length), longs(...values)]);
  },

  [ETHTOOL.GET_TS_INFO]({ index }, host) {
    const { soTimestamping, phcIndex, txTypes, rxFilters } = host.getTsInfo(index);
    return struct(
      40,
      words(soTimestamping, phcIndex, bitSet(TX_TYPES, txTypes), 0, 0, 0, bitSet(RX_FILTERS, rxFilters)),
    );
  },

  [ETHTOOL.GSET](link) {
    const { mbps, duplex } = linkSpeed(link);
    return struct(40, struct(24, words(0, 0), shorts(mbps), Buffer.of(duplex)), shorts(mbps >> 16));
  },

  [ETHTOOL.GLINKSETTINGS](link, _host, read) {
    const { mbps, duplex } = linkSpeed(link);
    // A program first learns the size of the masks, which comes back negated.
    const agreed = read(LINK_SETTINGS_SIZE).readInt8(15) === LINK_MODE_WORDS;
    if (!agreed) return struct(LINK_SETTINGS_SIZE - 4, Buffer.alloc(11), Buffer.of(-LINK_MODE_WORDS));
    const size = LINK_SETTINGS_SIZE - 4 + 3 * 4 * LINK_MODE_WORDS;
    return struct(size, struct(11, words(mbps), Buffer.of(duplex)), Buffer.of(LINK_MODE_WORDS));
  },
};

/** `SIOCETHTOOL`, with the command's struct at `address`. */
export function ethtool(call: Call, link: InterfaceInfo, address: number): void {
  const number = call.read(address, 4).readUInt32LE(0);
  const command = COMMANDS[number];
  if (!command) throw call.host.unsupported(`ethtool command 0x${number.toString(16)}`, 'EOPNOTSUPP');
  call.write(
    address + 4,
    command(link, call.host, (size) => call.read(address, size)),
  );
}
