import Type from 'typebox';
import { SA_ID_FIELDS, saSpec, SaSchema, Sequence, sequenceOf } from '../../lab/ipsec.js';
import { InputError } from '../../sim/input-error.js';
import { Fields, Parsed } from '../../sim/validate.js';
import { XFRM_GROUPS } from '../../xfrm/types.js';
import { SaResult } from '../control/ipsec.js';
import { Count, toWire } from '../schema.js';
import { action, call } from './call.js';

const Host = { host: Type.String() };
const Large = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER });
const Bitmap = Parsed(
  { type: 'string', description: 'In decimal: bit n says that sequence - n has been received' },
  (text: string) => {
    if (!/^\d{1,1240}$/.test(text)) throw new InputError('must be a whole number in decimal');
  },
);
const taskKey = (host: string): string => `xfrm events of ${host}`;

/** The XFRM calls of a program; `control/ipsec.ts` adds and deletes. */
export const XFRM_CALLS = {
  'ipsec.getSa': call({
    summary: 'XFRM_MSG_GETSA and GETAE',
    params: Fields({ ...Host, ...SA_ID_FIELDS }),
    result: SaResult,
    call: ({ host, ...id }, session) => toWire(session.host(host).xfrm.getSa(id)),
  }),

  'ipsec.updateSa': call({
    summary: "XFRM_MSG_UPDSA, which changes an SA's limits",
    params: Fields({ ...Host, ...SaSchema.properties }),
    result: SaResult,
    call: ({ host, ...sa }, session) => toWire(session.host(host).xfrm.updateSa(saSpec(sa))),
  }),

  'ipsec.synchroniseSa': call({
    summary: "XFRM_MSG_NEWAE: takes replay and usage as an aevent's sa has them",
    params: Fields({
      ...Host,
      ...SA_ID_FIELDS,
      replay: Type.Optional(Fields({ sequence: Sequence, bitmap: Bitmap, outSequence: Sequence })),
      usage: Type.Optional(Fields({ bytes: Large, packets: Large, addedAtS: Large, firstUsedAtS: Large })),
      replayThreshold: Type.Optional(Count),
      timerThresholdMs: Type.Optional(Count),
    }),
    result: SaResult,
    call({ host, destination, spi, replay: given, ...values }, session) {
      const replay = given && {
        sequence: sequenceOf(given.sequence),
        bitmap: BigInt(given.bitmap),
        outSequence: sequenceOf(given.outSequence),
      };
      return toWire(session.host(host).xfrm.synchroniseSa({ destination, spi }, { ...values, replay }));
    },
  }),

  'ipsec.subscribe': action({
    summary: 'Send ipsec.event notifications for these groups, in place of any earlier choice',
    params: Fields({ ...Host, groups: Type.Array(Type.Enum([...XFRM_GROUPS], { title: 'group' })) }),
    call({ host: name, groups }, session) {
      const host = session.host(name);
      session.startTask(taskKey(name), host, () => {
        let lost = 0;
        const subscriptions = [...new Set(groups)].map((group) =>
          host.xfrm.subscribe(group, (event) => {
            // Like a netlink socket, a reader that has fallen behind loses events, and is told.
            if (session.outbox.congested) return void lost++;
            session.outbox.notify('ipsec.event', { host: name, event: toWire(event), lost });
            lost = 0;
          }),
        );
        return () => subscriptions.forEach((cancel) => cancel());
      });
    },
  }),
};
