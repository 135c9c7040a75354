import { SysError } from '../../sim/errno.js';
import { cString, readCString, requireSize, shorts, words } from '../structs/basic.js';
import { ETHTOOL_MSG, tsInfoAttributes } from './ethtool.js';
import type { NetlinkFamily } from './family.js';
import { attribute, type NetlinkBody, NLM_F, parseAttributes } from './message.js';

const FAMILY_ID = { nlctrl: 16, ethtool: 21 } as const;
const GENL_HEADER_SIZE = 4;
const CTRL_CMD = { NEWFAMILY: 1, GETFAMILY: 3 } as const;
const CTRL_ATTR = { FAMILY_ID: 1, FAMILY_NAME: 2, VERSION: 3, HDRSIZE: 4, MAXATTR: 5, OPS: 6 } as const;
const CTRL_ATTR_OP = { ID: 1, FLAGS: 2 } as const;
const GENL_CMD_CAP = { DO: 0x2, DUMP: 0x4 } as const;
const VERSION = 1;

const message = (type: number, command: number, attributes: Buffer[]): NetlinkBody => ({
  type,
  payload: Buffer.concat([Buffer.of(command, VERSION, 0, 0), ...attributes]),
});

function parse(payload: Buffer): { command: number; attributes: Map<number, Buffer> } {
  requireSize(payload, GENL_HEADER_SIZE, 'genlmsghdr');
  return { command: payload.readUInt8(0), attributes: parseAttributes(payload.subarray(GENL_HEADER_SIZE)) };
}

/** It lists the one command that it has, and so `ethtool` turns to the ioctl for the rest. */
const ETHTOOL_FAMILY = message(FAMILY_ID.nlctrl, CTRL_CMD.NEWFAMILY, [
  attribute(CTRL_ATTR.FAMILY_NAME, cString('ethtool')),
  attribute(CTRL_ATTR.FAMILY_ID, shorts(FAMILY_ID.ethtool)),
  attribute(CTRL_ATTR.VERSION, words(VERSION)),
  attribute(CTRL_ATTR.HDRSIZE, words(0)),
  attribute(CTRL_ATTR.MAXATTR, words(0)),
  attribute(
    CTRL_ATTR.OPS,
    attribute(
      1,
      attribute(CTRL_ATTR_OP.ID, words(ETHTOOL_MSG.TSINFO_GET)),
      attribute(CTRL_ATTR_OP.FLAGS, words(GENL_CMD_CAP.DO | GENL_CMD_CAP.DUMP)),
    ),
  ),
]);

/** Generic netlink as in a kernel built with no family but ethtool. */
export const GENERIC_FAMILY: NetlinkFamily = {
  name: 'NETLINK_GENERIC',
  requests: {
    [FAMILY_ID.nlctrl](host, { flags, payload }) {
      const { command, attributes } = parse(payload);
      if (command !== CTRL_CMD.GETFAMILY) throw host.unsupported(`nlctrl command ${command}`, 'EOPNOTSUPP');
      if (flags & NLM_F.DUMP) return [ETHTOOL_FAMILY];
      const [name, id] = [attributes.get(CTRL_ATTR.FAMILY_NAME), attributes.get(CTRL_ATTR.FAMILY_ID)];
      if (name ? readCString(name) === 'ethtool' : id?.equals(shorts(FAMILY_ID.ethtool)))
        return ETHTOOL_FAMILY;
      throw new SysError('ENOENT', 'there is no such generic netlink family');
    },

    [FAMILY_ID.ethtool](host, { flags, payload }) {
      const { command, attributes } = parse(payload);
      if (command !== ETHTOOL_MSG.TSINFO_GET)
        throw host.unsupported(`ethtool netlink command ${command}`, 'EOPNOTSUPP');
      const reply = (index?: number): NetlinkBody =>
        message(FAMILY_ID.ethtool, ETHTOOL_MSG.TSINFO_GET_REPLY, tsInfoAttributes(host, attributes, index));
      return flags & NLM_F.DUMP ? host.interfaces().map(({ index }) => reply(index)) : reply();
    },
  },
  groups: {},
};
