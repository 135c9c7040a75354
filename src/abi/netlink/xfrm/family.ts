import type { Host, PolicyInfo, SaInfo, XfrmEvent } from '../../../host/api.js';
import { requirePrivilege } from '../../../host/file.js';
import { SysError } from '../../../sim/errno.js';
import { IPPROTO } from '../../../wire/ip.js';
import { POLICY_DIRECTIONS, XFRM_GROUPS } from '../../../xfrm/types.js';
import { requireSize, words } from '../../structs/basic.js';
import type { NetlinkFamily, NetlinkHandler } from '../family.js';
import { attribute, type NetlinkBody, NLM_F, parseAttributes } from '../message.js';
import {
  ANY_ALGORITHMS,
  emitPolicyId,
  emitPolicyInfo,
  parsePolicy,
  parsePolicyId,
  policyAttributes,
} from './policy.js';
import { parseReplay, parseSyncValues, replayAttribute } from './replay.js';
import { emitSaId, emitSaInfo, parseSa, parseSaId, saAttributes } from './sa.js';
import { addressBytes, emitId, emitSelector, emitUsage, XFRMA } from './structs.js';

const XFRM_MSG = {
  NEWSA: 16,
  DELSA: 17,
  GETSA: 18,
  NEWPOLICY: 19,
  DELPOLICY: 20,
  GETPOLICY: 21,
  ACQUIRE: 23,
  EXPIRE: 24,
  UPDPOLICY: 25,
  UPDSA: 26,
  FLUSHSA: 28,
  FLUSHPOLICY: 29,
  NEWAE: 30,
  GETAE: 31,
  NEWSADINFO: 34,
  GETSADINFO: 35,
  NEWSPDINFO: 36,
  GETSPDINFO: 37,
} as const;
const XFRM_AE = { RTHR: 1, ETHR: 8, CR: 16, CE: 32, CU: 64 } as const;
const AEVENT_ID_SIZE = 48;
const IPSEC_PROTO_ANY = 255;
/** `XFRMA_SAD_CNT` and `XFRMA_SPD_INFO`. */
const COUNTS = 1;

const message = (type: number, ...parts: Buffer[]): NetlinkBody => ({ type, payload: Buffer.concat(parts) });
const saMessage = (host: Host, sa: SaInfo, type: number = XFRM_MSG.NEWSA): NetlinkBody =>
  message(type, emitSaInfo(sa), ...saAttributes(host, sa));
const policyMessage = (policy: PolicyInfo, type: number = XFRM_MSG.NEWPOLICY): NetlinkBody =>
  message(type, emitPolicyInfo(policy), ...policyAttributes(policy));

function aeventMessage(sa: SaInfo, flags: number): NetlinkBody {
  return message(
    XFRM_MSG.NEWAE,
    emitSaId(sa),
    addressBytes(sa.source),
    words(flags, sa.reqid),
    replayAttribute(sa),
    attribute(XFRMA.LTIME_VAL, emitUsage(sa.usage)),
    ...(flags & XFRM_AE.RTHR ? [attribute(XFRMA.REPLAY_THRESH, words(sa.replayThreshold))] : []),
    ...(flags & XFRM_AE.ETHR ? [attribute(XFRMA.ETIMER_THRESH, words(sa.timerThresholdMs / 100))] : []),
  );
}

function eventMessage(host: Host, event: XfrmEvent): NetlinkBody {
  switch (event.type) {
    case 'aevent':
      return aeventMessage(event.sa, XFRM_AE[event.cause]);
    case 'expire':
      return message(XFRM_MSG.EXPIRE, emitSaInfo(event.sa), words(Number(event.hard), 0));
    case 'acquire': {
      const { sa, policy } = event;
      return message(
        XFRM_MSG.ACQUIRE,
        emitId(sa.destination, sa.spi),
        addressBytes(sa.source),
        emitSelector(sa.selector),
        emitPolicyInfo(policy),
        ANY_ALGORITHMS,
        words(0),
        ...policyAttributes(policy),
      );
    }
    case 'flushed':
      return event.group === 'sa'
        ? message(XFRM_MSG.FLUSHSA, words(0))
        : message(XFRM_MSG.FLUSHPOLICY, attribute(XFRMA.POLICY_TYPE, Buffer.alloc(6)));
    case 'deleted':
      return event.group === 'sa'
        ? message(
            XFRM_MSG.DELSA,
            emitSaId(event.sa),
            attribute(XFRMA.SA, emitSaInfo(event.sa)),
            ...saAttributes(host, event.sa),
          )
        : message(
            XFRM_MSG.DELPOLICY,
            emitPolicyId(event.policy),
            attribute(XFRMA.POLICY, emitPolicyInfo(event.policy)),
            ...policyAttributes(event.policy),
          );
    default: {
      const added = event.type === 'added';
      return event.group === 'sa'
        ? saMessage(host, event.sa, added ? XFRM_MSG.NEWSA : XFRM_MSG.UPDSA)
        : policyMessage(event.policy, added ? XFRM_MSG.NEWPOLICY : XFRM_MSG.UPDPOLICY);
    }
  }
}

const REQUESTS: Record<number, NetlinkHandler> = {
  [XFRM_MSG.NEWSA]: (host, { payload }) => void host.xfrm.addSa(parseSa(host, payload)),
  [XFRM_MSG.UPDSA]: (host, { payload }) => void host.xfrm.updateSa(parseSa(host, payload)),
  [XFRM_MSG.DELSA]: ({ xfrm }, { payload }) => xfrm.deleteSa(parseSaId(payload)),
  // Dumps run from the newest to the oldest. `ip` applies any filter itself.
  [XFRM_MSG.GETSA]: (host, { flags, payload }) =>
    flags & NLM_F.DUMP
      ? host.xfrm
          .sas()
          .map((sa) => saMessage(host, sa))
          .reverse()
      : saMessage(host, host.xfrm.getSa(parseSaId(payload))),
  [XFRM_MSG.FLUSHSA]: ({ xfrm }, { payload: [protocol = 0] }) =>
    [0, IPPROTO.ESP, IPSEC_PROTO_ANY].includes(protocol) ? xfrm.flushSas() : undefined,
  [XFRM_MSG.GETSADINFO]: ({ xfrm }) =>
    message(XFRM_MSG.NEWSADINFO, words(0), attribute(COUNTS, words(xfrm.sas().length))),

  [XFRM_MSG.NEWPOLICY]: (host, { payload }) => void host.xfrm.addPolicy(parsePolicy(host, payload)),
  [XFRM_MSG.UPDPOLICY]: (host, { payload }) => void host.xfrm.updatePolicy(parsePolicy(host, payload)),
  [XFRM_MSG.DELPOLICY]: ({ xfrm }, { payload }) => xfrm.deletePolicy(parsePolicyId(payload)),
  [XFRM_MSG.GETPOLICY]: ({ xfrm }, { flags, payload }) =>
    flags & NLM_F.DUMP
      ? xfrm
          .policies()
          .map((policy) => policyMessage(policy))
          .reverse()
      : policyMessage(xfrm.getPolicy(parsePolicyId(payload))),
  [XFRM_MSG.FLUSHPOLICY]: ({ xfrm }) => xfrm.flushPolicies(),
  [XFRM_MSG.GETSPDINFO]({ xfrm }) {
    const counts = POLICY_DIRECTIONS.map(
      (direction) => xfrm.policies().filter((policy) => policy.direction === direction).length,
    );
    return message(XFRM_MSG.NEWSPDINFO, words(0), attribute(COUNTS, words(...counts, 0, 0, 0)));
  },

  [XFRM_MSG.GETAE]({ xfrm }, { payload }) {
    requireSize(payload, AEVENT_ID_SIZE, 'xfrm_aevent_id');
    return aeventMessage(xfrm.getSa(parseSaId(payload)), payload.readInt32LE(40));
  },
  [XFRM_MSG.NEWAE]({ xfrm }, { flags, payload }) {
    requireSize(payload, AEVENT_ID_SIZE, 'xfrm_aevent_id');
    if (!(flags & NLM_F.REPLACE)) throw new SysError('EINVAL', 'XFRM_MSG_NEWAE needs NLM_F_REPLACE');
    const [id, attributes] = [parseSaId(payload), parseAttributes(payload.subarray(AEVENT_ID_SIZE))];
    const { window } = parseReplay(attributes);
    if (window !== undefined && window !== xfrm.getSa(id).replayWindow)
      throw new SysError('EINVAL', "the replay state has another window than the SA's");
    xfrm.synchroniseSa(id, parseSyncValues(attributes));
  },
};

/** Linux checks the privilege before it looks at a request. */
const privileged =
  (handler: NetlinkHandler): NetlinkHandler =>
  (host, request) => {
    requirePrivilege(host.caller, 'XFRM');
    return handler(host, request);
  };

export const XFRM_FAMILY: NetlinkFamily = {
  name: 'NETLINK_XFRM',
  requests: Object.fromEntries(
    Object.entries(REQUESTS).map(([type, handler]) => [type, privileged(handler)]),
  ),
  groups: Object.fromEntries(
    XFRM_GROUPS.map((group, at): [number, NetlinkFamily['groups'][number]] => [
      at + 1,
      (host, deliver) => host.xfrm.subscribe(group, (event) => deliver(eventMessage(host, event))),
    ]),
  ),
};
