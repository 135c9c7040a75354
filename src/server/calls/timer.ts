import Type from 'typebox';
import { TimerFd } from '../../host/timerfd.js';
import { Fields } from '../../sim/validate.js';
import { whenReadable } from '../rpc/blocking.js';
import type { Opened, Session } from '../rpc/session.js';
import { Handle, Nanoseconds, TimeoutMs, toWire } from '../schema.js';
import { action, call } from './call.js';
import { systemClocks } from './clock-lookup.js';

const OnTimer = Fields({ timer: Handle });

const timerOf = (session: Session, handle: number): Opened<TimerFd> =>
  session.openedAs(handle, TimerFd, 'a timer');

export const TIMER_CALLS = {
  'timer.open': call({
    summary: 'timerfd_create; on MONOTONIC by default',
    params: Fields({ host: Type.String(), id: Type.Optional(systemClocks.schema) }),
    result: OnTimer,
    call: ({ host: name, id = 'MONOTONIC' }, session) => {
      const host = session.host(name);
      return { timer: session.open(host, () => host.timerfd(systemClocks.name(id))) };
    },
  }),

  'timer.settime': action({
    summary: 'timerfd_settime',
    params: Fields({
      timer: Handle,
      valueNs: Nanoseconds,
      intervalNs: Type.Optional(Nanoseconds),
      absolute: Type.Optional(Type.Boolean()),
      cancelOnSet: Type.Optional(Type.Boolean()),
    }),
    call: ({ timer, valueNs, intervalNs = '0', ...flags }, session) =>
      timerOf(session, timer).file.settime({
        valueNs: BigInt(valueNs),
        intervalNs: BigInt(intervalNs),
        ...flags,
      }),
  }),

  'timer.gettime': call({
    summary: 'timerfd_gettime',
    params: OnTimer,
    result: Fields({ valueNs: Nanoseconds, intervalNs: Nanoseconds }),
    call: ({ timer }, session) => toWire(timerOf(session, timer).file.gettime()),
  }),

  'timer.read': call({
    summary: 'The number of expiries since the last read',
    params: Fields({ timer: Handle, timeoutMs: TimeoutMs }),
    result: Fields({ expiries: Type.Integer() }),
    call: ({ timer, timeoutMs }, session) => {
      const opened = timerOf(session, timer);
      return whenReadable(session, opened, timeoutMs, () => ({ expiries: Number(opened.file.read()) }));
    },
  }),
};
