import { type Host, type InterfaceInfo, RX_FILTERS, TX_TYPES } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import type { Call } from '../call.js';
import { cString, shorts, struct, words } from '../structs/basic.js';

const ETHTOOL = { GSET: 0x1, GDRVINFO: 0x3, GLINK: 0xa, GET_TS_INFO: 0x41, GLINKSETTINGS: 0x4c } as const;
const LINK_SETTINGS_SIZE = 48;
/** The 32-bit words in each of the three masks of link modes. */
const LINK_MODE_WORDS = 4;
const DUPLEX = { FULL: 1, UNKNOWN: 0xff } as const;

/** Gives the command's struct, after its `cmd` field. `read` gives the start of what the program passed. */
type Command = (link: InterfaceInfo, host: Host, read: (size: number) => Buffer) => Buffer;

const bitSet = <Name>(all: readonly Name[], present: readonly Name[]): number =>
  present.reduce((bits, name) => bits | (1 << all.indexOf(name)), 0);

function linkSpeed({ name, driver, speedBps }: InterfaceInfo): { mbps: number; duplex: number } {
  if (driver === undefined) throw new SysError('EOPNOTSUPP', `${name} has no link settings`);
  return speedBps === undefined
    ? { mbps: -1, duplex: DUPLEX.UNKNOWN }
    : { mbps: Math.round(speedBps / 1e6), duplex: DUPLEX.FULL };
}

const COMMANDS: Readonly<Record<number, Command>> = {
  [ETHTOOL.GLINK]: ({ carrier }) => words(Number(carrier)),

  [ETHTOOL.GDRVINFO]({ name, driver }) {
    if (driver === undefined) throw new SysError('EOPNOTSUPP', `${name} has no driver`);
    return struct(192, cString(driver));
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
