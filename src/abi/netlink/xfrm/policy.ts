import type { Host, PolicyDirection, PolicyId, PolicyInfo, PolicySpec, Template } from '../../../host/api.js';
import { SysError } from '../../../sim/errno.js';
import { ANY_ADDRESS, type IpVersion, readIp } from '../../../wire/ip-address.js';
import { IPPROTO } from '../../../wire/ip.js';
import { POLICY_DIRECTIONS } from '../../../xfrm/types.js';
import { requireSize, shorts, struct, words } from '../../structs/basic.js';
import { familyOf } from '../../structs/sockaddr.js';
import { attribute, parseAttributes } from '../message.js';
import {
  addressBytes,
  contextAttribute,
  emitId,
  emitLimits,
  emitSelector,
  emitUsage,
  hasPartialPortMask,
  MODES,
  parseContext,
  parseLimits,
  parseOffload,
  parseSelector,
  versionOf,
  XFRM_OFFLOAD,
  XFRMA,
} from './structs.js';
import { refuseUnknown } from './unsupported.js';

const POLICY_INFO_SIZE = 168;
const POLICY_ID_SIZE = 64;
const TEMPLATE_SIZE = 64;
const ACTIONS = ['allow', 'block'] as const;
export const ANY_ALGORITHMS = words(-1, -1, -1);

function directionOf(number: number): PolicyDirection {
  const direction = POLICY_DIRECTIONS[number];
  if (!direction) throw new SysError('EINVAL', `${number} is not a policy direction`);
  return direction;
}

/** `xfrm_userpolicy_info`. */
export function emitPolicyInfo({
  selector,
  priority,
  index,
  direction,
  action,
  addedAtS,
}: PolicyInfo): Buffer {
  const usage = emitUsage({ bytes: 0, packets: 0, addedAtS, firstUsedAtS: 0 });
  return struct(
    POLICY_INFO_SIZE,
    emitSelector(selector),
    emitLimits({}),
    usage,
    words(priority, index),
    Buffer.of(POLICY_DIRECTIONS.indexOf(direction), ACTIONS.indexOf(action)),
  );
}

/** `xfrm_userpolicy_id`. */
export const emitPolicyId = ({ selector, direction }: PolicyInfo): Buffer =>
  struct(POLICY_ID_SIZE, emitSelector(selector), words(0, POLICY_DIRECTIONS.indexOf(direction)));

export function parsePolicyId(payload: Buffer): PolicyId {
  requireSize(payload, POLICY_ID_SIZE, 'xfrm_userpolicy_id');
  const context = parseContext(parseAttributes(payload.subarray(POLICY_ID_SIZE)));
  return {
    selector: parseSelector(payload),
    index: payload.readUInt32LE(56),
    direction: directionOf(payload.readUInt8(60)),
    context,
  };
}

export function policyAttributes({ templates, selector, context, offload }: PolicyInfo): Buffer[] {
  const emitted = templates.map(
    ({ source, destination, spi = 0, reqid = 0, mode = 'transport', optional = false }) => {
      const family = familyOf(destination ?? source ?? selector.destination?.address ?? ANY_ADDRESS[4]);
      return Buffer.concat([
        emitId(destination, spi),
        shorts(family, 0),
        addressBytes(source),
        words(reqid),
        Buffer.of(MODES.indexOf(mode), 0, Number(optional), 0),
        ANY_ALGORITHMS,
      ]);
    },
  );
  return [
    ...(emitted.length > 0 ? [attribute(XFRMA.TMPL, ...emitted)] : []),
    ...contextAttribute(context),
    attribute(XFRMA.POLICY_TYPE, Buffer.alloc(6)),
    ...(offload ? [attribute(XFRMA.OFFLOAD_DEV, words(offload.ifindex, XFRM_OFFLOAD.PACKET))] : []),
  ];
}

function parseTemplate(host: Host, bytes: Buffer, policyVersion: IpVersion): Template {
  const version = bytes.readUInt16LE(24) === 0 ? policyVersion : versionOf(bytes.readUInt16LE(24));
  const mode = MODES[bytes.readUInt8(48)];
  if (bytes[20] === 0) throw new SysError('EINVAL', 'a template needs a protocol');
  if (!mode || bytes[20] !== IPPROTO.ESP)
    throw host.unsupported('a template other than ESP in transport or tunnel mode', 'EPROTONOSUPPORT');
  if (mode === 'transport' && version !== policyVersion)
    throw new SysError('EINVAL', 'only a tunnel can change the address family');
  return {
    mode,
    destination: readIp(version, bytes, 0),
    spi: bytes.readUInt32BE(16),
    source: readIp(version, bytes, 28),
    reqid: bytes.readUInt32LE(44),
    optional: bytes[50] !== 0,
  };
}

export function parsePolicy(host: Host, payload: Buffer): PolicySpec {
  requireSize(payload, POLICY_INFO_SIZE, 'xfrm_userpolicy_info');
  const attributes = parseAttributes(payload.subarray(POLICY_INFO_SIZE));
  const version = versionOf(payload.readUInt16LE(40));
  const action = ACTIONS[payload.readUInt8(161)];
  if (!action) throw new SysError('EINVAL', 'a policy allows or blocks');
  // Linux never counts a policy's bytes or packets, so only its time limits matter.
  const timed = Object.keys(parseLimits(payload.subarray(56))).some((field) => field.endsWith('S'));
  if (timed || payload[162] !== 0 || hasPartialPortMask(payload))
    throw host.unsupported('a policy with a time limit, a flag or a port mask', 'EOPNOTSUPP');
  refuseUnknown(host, attributes, [XFRMA.TMPL, XFRMA.SEC_CTX, XFRMA.OFFLOAD_DEV]);
  const offload = parseOffload(attributes);
  if (offload && offload.flags !== XFRM_OFFLOAD.PACKET)
    throw new SysError('EINVAL', 'a policy can have only packet offload');
  const list = attributes.get(XFRMA.TMPL) ?? Buffer.alloc(0);
  return {
    direction: directionOf(payload.readUInt8(160)),
    selector: parseSelector(payload),
    priority: payload.readUInt32LE(152),
    index: payload.readUInt32LE(156),
    action,
    templates: Array.from({ length: Math.floor(list.length / TEMPLATE_SIZE) }, (_, at) =>
      parseTemplate(host, list.subarray(at * TEMPLATE_SIZE), version),
    ),
    offload: offload?.ifindex,
    context: parseContext(attributes),
  };
}
