import Type from 'typebox';
import {
  type CrossTimestamp,
  type ExttsEvent,
  type OffsetSample,
  type PhcAttributes,
  type PhcCapabilities,
  type Pin,
  PIN_FUNCTIONS,
  PTP_EXTTS,
  PTP_PEROUT,
} from '../../host/api.js';
import { Fields } from '../../sim/validate.js';
import { whenReadable } from '../rpc/blocking.js';
import { Count, flagSet, Handle, nameSet, Nanoseconds, Struct, TimeoutMs, toWire } from '../schema.js';
import { action, call } from './call.js';
import { onPhc, openedPhc, systemClocks } from './clock-lookup.js';

const pinFunctions = nameSet(PIN_FUNCTIONS, 'PTP_PF_');
const exttsFlags = flagSet(PTP_EXTTS, 'PTP_');
const peroutFlags = flagSet(PTP_PEROUT, 'PTP_PEROUT_');
const clock = Type.Union([Type.String(), Handle], { description: 'host.nic, or a handle from phc.open' });
const OnPhc = Fields({ clock });

export const PHC_CALLS = {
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
    params: OnPhc,
    result: Struct<PhcCapabilities>('struct ptp_clock_caps'),
    call: ({ clock }, session) => onPhc(session, clock, (phc) => toWire(phc.getCaps())),
  }),

  'phc.getAttributes': call({
    summary: "The clock's name and its virtual clocks, as /sys/class/ptp has them",
    params: OnPhc,
    result: Struct<PhcAttributes>('name, and for a physical clock vclocks: {indexes, max}'),
    call: ({ clock }, session) => onPhc(session, clock, (phc) => toWire(phc.getAttributes())),
  }),

  'phc.sysOffset': call({
    summary: 'PTP_SYS_OFFSET',
    params: Fields({ clock, samples: Count }),
    result: Type.Array(Nanoseconds, { description: 'CLOCK_REALTIME and the PHC in turn' }),
    call: ({ clock, samples }, session) => onPhc(session, clock, (phc) => toWire(phc.sysOffset(samples))),
  }),

  'phc.sysOffsetExtended': call({
    summary: 'PTP_SYS_OFFSET_EXTENDED; against REALTIME by default',
    params: Fields({ clock, samples: Count, id: Type.Optional(systemClocks.schema) }),
    result: Type.Array(Struct<OffsetSample>('beforeNs, phcNs and afterNs')),
    call: ({ clock, samples, id = 'REALTIME' }, session) =>
      onPhc(session, clock, (phc) => toWire(phc.sysOffsetExtended(samples, systemClocks.name(id)))),
  }),

  'phc.sysOffsetPrecise': call({
    summary: 'PTP_SYS_OFFSET_PRECISE',
    params: OnPhc,
    result: Struct<CrossTimestamp>('phcNs, realtimeNs and monotonicRawNs'),
    call: ({ clock }, session) => onPhc(session, clock, (phc) => toWire(phc.sysOffsetPrecise())),
  }),

  'phc.getPin': call({
    summary: 'PTP_PIN_GETFUNC',
    params: Fields({ clock, index: Count }),
    result: Struct<Pin>('struct ptp_pin_desc'),
    call: ({ clock, index }, session) => onPhc(session, clock, (phc) => toWire(phc.getPin(index))),
  }),

  'phc.setPin': action({
    summary: 'PTP_PIN_SETFUNC',
    params: Fields({ clock, index: Count, func: pinFunctions.schema, chan: Type.Optional(Count) }),
    call: ({ clock, index, func, chan }, session) =>
      onPhc(session, clock, (phc) => phc.setPin(index, pinFunctions.name(func), chan)),
  }),

  'phc.requestExtts': action({
    summary: 'PTP_EXTTS_REQUEST2, or with strict false, PTP_EXTTS_REQUEST',
    params: Fields({
      clock,
      index: Count,
      flags: exttsFlags.schema,
      strict: Type.Optional(Type.Boolean({ default: true })),
    }),
    call: ({ clock, index, flags, strict }, session) =>
      onPhc(session, clock, (phc) => phc.requestExtts(index, exttsFlags.bits(flags), strict)),
  }),

  'phc.requestPerout': action({
    summary: 'PTP_PEROUT_REQUEST2; a period of 0 turns the output off',
    params: Fields({
      clock,
      index: Count,
      periodNs: Nanoseconds,
      startNs: Type.Optional(Nanoseconds),
      onNs: Type.Optional(Nanoseconds),
      flags: Type.Optional(peroutFlags.schema),
    }),
    call: ({ clock, index, periodNs, startNs = '0', onNs = '0', flags }, session) => {
      const times = { periodNs: BigInt(periodNs), startNs: BigInt(startNs), onNs: BigInt(onNs) };
      onPhc(session, clock, (phc) => phc.requestPerout({ index, ...times, flags: peroutFlags.bits(flags) }));
    },
  }),

  'phc.clearMask': action({
    summary: 'PTP_MASK_CLEAR_ALL',
    params: Fields({ clock: Handle }),
    call: ({ clock }, session) => openedPhc(session, clock).file.clearMask(),
  }),

  'phc.unmask': action({
    summary: 'PTP_MASK_EN_SINGLE',
    params: Fields({ clock: Handle, index: Count }),
    call: ({ clock, index }, session) => openedPhc(session, clock).file.unmask(index),
  }),

  'phc.read': call({
    summary: 'The external timestamps that have come since phc.open, oldest first',
    params: Fields({ clock: Handle, maxEvents: Type.Optional(Count), timeoutMs: TimeoutMs }),
    result: Type.Array(Struct<ExttsEvent>('The channel as index, and the time as ns')),
    call: ({ clock, maxEvents, timeoutMs }, session) => {
      const opened = openedPhc(session, clock);
      return whenReadable(session, opened, timeoutMs, () => toWire(opened.file.read(maxEvents)));
    },
  }),

  'phc.setVclocks': call({
    summary: 'Write n_vclocks',
    params: Fields({ clock, count: Count }),
    result: Fields({ indexes: Type.Array(Count, { description: 'The N of each virtual /dev/ptpN' }) }),
    call: ({ clock, count }, session) => onPhc(session, clock, (phc) => ({ indexes: phc.setVclocks(count) })),
  }),

  'phc.setMaxVclocks': action({
    summary: 'Write max_vclocks',
    params: Fields({ clock, count: Count }),
    call: ({ clock, count }, session) => onPhc(session, clock, (phc) => phc.setMaxVclocks(count)),
  }),
};
