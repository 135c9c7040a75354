import type { Host, SaId, SaInfo, SaSpec } from '../../../host/api.js';
import { isErrno, SysError } from '../../../sim/errno.js';
import { readIp } from '../../../wire/ip-address.js';
import { IPPROTO } from '../../../wire/ip.js';
import { bigEndian, requireSize, shorts, struct, words } from '../../structs/basic.js';
import { familyOf } from '../../structs/sockaddr.js';
import { attribute, parseAttributes } from '../message.js';
import { cipherAttributes, parseCipher } from './algorithms.js';
import { LEGACY_WINDOW, parseReplay, parseSyncValues, replayAttribute, usesBitmap } from './replay.js';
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

const SA_INFO_SIZE = 224;
const SA_ID_SIZE = 24;
const XFRM_STATE = { AF_UNSPEC: 32, ESN: 128 } as const;
/** AH, IPComp, IPIP and the mobility headers. */
const OTHER_PROTOCOLS = [51, 108, 4, 41, 43, 60];
const UNDERSTOOD = [
  XFRMA.ALG_AUTH,
  XFRMA.ALG_AUTH_TRUNC,
  XFRMA.ALG_CRYPT,
  XFRMA.ALG_AEAD,
  XFRMA.SEC_CTX,
  XFRMA.OFFLOAD_DEV,
  XFRMA.LTIME_VAL,
  XFRMA.REPLAY_VAL,
  XFRMA.REPLAY_ESN_VAL,
  XFRMA.REPLAY_THRESH,
  XFRMA.ETIMER_THRESH,
];

/** `xfrm_usersa_info`. */
export function emitSaInfo(sa: SaInfo): Buffer {
  const { drops, selector } = sa;
  const flags =
    (sa.esn ? XFRM_STATE.ESN : 0) | ((selector.source ?? selector.destination) ? 0 : XFRM_STATE.AF_UNSPEC);
  return struct(
    SA_INFO_SIZE,
    emitSelector(selector),
    emitId(sa.destination, sa.spi),
    addressBytes(sa.source),
    emitLimits(sa.limits),
    emitUsage(sa.usage),
    words(drops.replayWindow, drops.replay, drops.integrity, 0, sa.reqid),
    shorts(familyOf(sa.destination)),
    Buffer.of(MODES.indexOf(sa.mode), usesBitmap(sa) ? 0 : sa.replayWindow, flags),
  );
}

/** `xfrm_usersa_id`. */
export const emitSaId = ({ destination, spi }: SaId): Buffer =>
  struct(
    SA_ID_SIZE,
    addressBytes(destination),
    bigEndian(spi, 4),
    shorts(familyOf(destination)),
    Buffer.of(IPPROTO.ESP),
  );

export function parseSaId(bytes: Buffer): SaId {
  requireSize(bytes, SA_ID_SIZE, 'xfrm_usersa_id');
  if (bytes[22] !== IPPROTO.ESP) throw new SysError('ESRCH', 'there are only ESP SAs');
  return { destination: readIp(versionOf(bytes.readUInt16LE(20)), bytes, 0), spi: bytes.readUInt32BE(16) };
}

/** With its keys, as Linux shows them to root, if the SA is still there. */
export function saAttributes(host: Host, sa: SaInfo): Buffer[] {
  const { offload } = sa;
  const flags =
    (offload?.direction === 'in' ? XFRM_OFFLOAD.INBOUND : 0) |
    (offload?.type === 'packet' ? XFRM_OFFLOAD.PACKET : 0);
  return [
    ...keyAttributes(host, sa),
    replayAttribute(sa),
    ...(offload ? [attribute(XFRMA.OFFLOAD_DEV, words(offload.ifindex, flags))] : []),
    ...contextAttribute(sa.context),
  ];
}

function keyAttributes(host: Host, sa: SaInfo): Buffer[] {
  try {
    return sa.cipher ? cipherAttributes(host.xfrm.getSaKeys(sa)) : [];
  } catch (error) {
    if (isErrno(error, 'ESRCH')) return [];
    throw error;
  }
}

export function parseSa(host: Host, payload: Buffer): SaSpec {
  requireSize(payload, SA_INFO_SIZE, 'xfrm_usersa_info');
  const attributes = parseAttributes(payload.subarray(SA_INFO_SIZE));
  const version = versionOf(payload.readUInt16LE(212));
  const [protocol = 0, modeNumber = 0, legacyWindow = 0, flags = 0] = [76, 214, 215, 216].map(
    (at) => payload[at],
  );
  const mode = MODES[modeNumber];
  if (protocol !== IPPROTO.ESP) {
    throw OTHER_PROTOCOLS.includes(protocol)
      ? host.unsupported(`an SA of protocol ${protocol}`, 'EPROTONOSUPPORT')
      : new SysError('EINVAL', `${protocol} is not an IPsec protocol`);
  }
  if (!mode) throw host.unsupported(`XFRM mode ${modeNumber}`, 'EPROTONOSUPPORT');
  if (flags & ~(XFRM_STATE.AF_UNSPEC | XFRM_STATE.ESN) || hasPartialPortMask(payload))
    throw host.unsupported('this SA flag or port mask', 'EOPNOTSUPP');
  refuseUnknown(host, attributes, UNDERSTOOD);
  const { window } = parseReplay(attributes);
  const esn = (flags & XFRM_STATE.ESN) !== 0;
  if (esn && window === undefined) throw new SysError('EINVAL', 'ESN needs XFRMA_REPLAY_ESN_VAL');
  if (window !== undefined && legacyWindow !== 0)
    throw new SysError('EINVAL', 'with XFRMA_REPLAY_ESN_VAL, replay_window must be 0');
  const offload = parseOffload(attributes);
  return {
    destination: readIp(version, payload, 56),
    spi: payload.readUInt32BE(72),
    source: readIp(version, payload, 80),
    reqid: payload.readUInt32LE(208),
    mode,
    esn,
    cipher: parseCipher(host, attributes),
    replayWindow: window ?? Math.min(legacyWindow, LEGACY_WINDOW),
    selector: parseSelector(payload, flags & XFRM_STATE.AF_UNSPEC ? undefined : version),
    limits: parseLimits(payload.subarray(96)),
    offload: offload && {
      device: offload.ifindex,
      direction: offload.flags & XFRM_OFFLOAD.INBOUND ? 'in' : 'out',
      type: offload.flags & XFRM_OFFLOAD.PACKET ? 'packet' : 'crypto',
    },
    context: parseContext(attributes),
    ...parseSyncValues(attributes),
  };
}
