import Type from 'typebox';
import { ADJ, frequencyTimex, STA, stepTimex, type TimexResult } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { Fields } from '../../sim/validate.js';
import { waitFor } from '../rpc/blocking.js';
import { Empty, flagSet, Nanoseconds, Struct } from '../schema.js';
import { action, call } from './call.js';
import { CLOCK, OnClock, onClock, systemClocks } from './clock-lookup.js';

const modes = flagSet(ADJ, 'ADJ_');
const statuses = flagSet(STA, 'STA_');
const Long = Type.Integer({ minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER });

export const CLOCK_CALLS = {
  'clock.gettime': call({
    summary: 'clock_gettime',
    params: OnClock,
    result: Fields({ ns: Nanoseconds }),
    call: (params, session) =>
      onClock(session, params, (host, clock) => ({ ns: `${host.clockGettime(clock)}` })),
  }),

  'clock.settime': action({
    summary: 'clock_settime',
    params: Fields({ ...CLOCK, ns: Nanoseconds }),
    call: (params, session) =>
      onClock(session, params, (host, clock) => host.clockSettime(clock, BigInt(params.ns))),
  }),

  'clock.adjtime': call({
    summary: 'clock_adjtime, with the fields and units of struct timex',
    params: Fields({
      ...CLOCK,
      modes: Type.Optional(modes.schema),
      status: Type.Optional(statuses.schema),
      offset: Type.Optional(Long),
      freq: Type.Optional(Long),
      maxerror: Type.Optional(Long),
      esterror: Type.Optional(Long),
      constant: Type.Optional(Long),
      tick: Type.Optional(Long),
      time: Type.Optional(Fields({ sec: Long, usec: Long })),
    }),
    result: Struct<TimexResult>("struct timex, and the call's return value as state"),
    call: (params, session) => {
      const request = { ...params, modes: modes.bits(params.modes), status: statuses.bits(params.status) };
      return onClock(session, params, (host, clock) => host.clockAdjtime(clock, request));
    },
  }),

  'clock.step': action({
    summary: 'clock_adjtime with ADJ_SETOFFSET',
    params: Fields({ ...CLOCK, byNs: Nanoseconds }),
    call: (params, session) =>
      onClock(session, params, (host, clock) => host.clockAdjtime(clock, stepTimex(BigInt(params.byNs)))),
  }),

  'clock.setFrequency': action({
    summary: 'clock_adjtime with ADJ_FREQUENCY',
    params: Fields({ ...CLOCK, ppb: Type.Number({ minimum: -1e12, maximum: 1e12 }) }),
    call: (params, session) =>
      onClock(session, params, (host, clock) => host.clockAdjtime(clock, frequencyTimex(params.ppb))),
  }),

  'clock.sleep': call({
    summary: 'clock_nanosleep: for ns, or until the named clock reads ns',
    params: Fields({ host: Type.String(), ns: Nanoseconds, until: Type.Optional(systemClocks.schema) }),
    result: Empty,
    call: ({ host, ns, until: id }, session) => {
      if (BigInt(ns) < 0n) throw new SysError('EINVAL', 'the time to sleep is negative');
      const until = id === undefined ? BigInt(ns) : { clock: systemClocks.name(id), atNs: BigInt(ns) };
      return waitFor(session, { host: session.host(host), interests: [], until }, (last) =>
        last ? {} : undefined,
      );
    },
  }),

  'clock.utcParameters': call({
    summary: 'The UTC offset and the coming leap second, as a GNSS receiver tells them',
    params: Fields({ host: Type.String() }),
    result: Fields({ utcOffsetS: Type.Integer(), leap: Type.Enum([-1, 0, 1]) }),
    call: ({ host }, session) => ({ ...session.host(host).utcParameters() }),
  }),
};
