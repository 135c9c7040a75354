import Type, { type Static } from 'typebox';
import {
  ADJ,
  type ClockId,
  frequencyTimex,
  type Host,
  type PhcCapabilities,
  STA,
  stepTimex,
  SYSTEM_CLOCK_IDS,
  type TimexResult,
} from '../../host/api.js';
import { PhcFile } from '../../host/phc-file.js';
import { SysError } from '../../sim/errno.js';
import { InputError } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { waitFor } from '../rpc/blocking.js';
import type { Session } from '../rpc/session.js';
import { Count, Empty, flagSet, Handle, nameSet, Nanoseconds, Struct, toWire } from '../schema.js';
import { action, call } from './call.js';
import { nicOf } from './nic.js';

export const systemClocks = nameSet(SYSTEM_CLOCK_IDS, 'CLOCK_');
const modes = flagSet(ADJ, 'ADJ_');
const statuses = flagSet(STA, 'STA_');
const Long = Type.Integer({ minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER });

const CLOCK = {
  clock: Type.Union([Type.String(), Handle], {
    description: 'host for its system clock, host.nic for its PHC, or a handle from phc.open',
  }),
  id: Type.Optional(systemClocks.schema),
};
const OnClock = Fields(CLOCK);

function onClock<T>(
  session: Session,
  { clock, id }: Static<typeof OnClock>,
  use: (host: Host, clock: ClockId) => T,
): T {
  if (typeof clock === 'string' && !clock.includes('.'))
    return use(session.host(clock, 'clock'), systemClocks.name(id ?? 'REALTIME'));
  if (id !== undefined) throw new InputError('is only for a system clock', ['id']);
  if (typeof clock === 'number') {
    const { host, file } = session.opened(clock);
    if (!(file instanceof PhcFile)) throw new SysError('EINVAL', `file ${clock} is not a PHC`);
    return use(host, file);
  }
  const { host, name } = nicOf(session, clock, 'clock');
  const { phcIndex } = host.getTsInfo(name);
  if (phcIndex < 0) throw new SysError('ENODEV', `${clock} has no PHC`);
  const file = host.openPhc(phcIndex);
  try {
    return use(host, file);
  } finally {
    file.close();
  }
}

export function onPhc<T>(session: Session, clock: string | number, use: (phc: PhcFile) => T): T {
  return onClock(session, { clock }, (_, phc) => {
    if (typeof phc === 'string') throw new InputError('must be a PHC, such as a.eth0', ['clock']);
    return use(phc);
  });
}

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

  'phc.open': call({
    summary: 'Open /dev/ptpN',
    params: Fields({
      host: Type.String(),
      index: Count,
      writable: Type.Optional(Type.Boolean({ default: true })),
    }),
    result: Fields({ clock: Handle }),
    call: ({ host: name, index, writable }, session) => {
      const host = session.host(name);
      return { clock: session.open(host, () => host.openPhc(index, writable)) };
    },
  }),

  'phc.getCaps': call({
    summary: 'PTP_CLOCK_GETCAPS',
    params: Fields({ clock: CLOCK.clock }),
    result: Struct<PhcCapabilities>('struct ptp_clock_caps'),
    call: ({ clock }, session) => onPhc(session, clock, (phc) => toWire(phc.getCaps())),
  }),
};
