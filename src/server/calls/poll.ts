import Type from 'typebox';
import { EPOLL, POLL, readyEvents } from '../../host/api.js';
import { Epoll } from '../../host/epoll.js';
import { flagNames } from '../../sim/flags.js';
import { Fields } from '../../sim/validate.js';
import { timeoutOf, waitFor } from '../rpc/blocking.js';
import type { Opened, Session } from '../rpc/session.js';
import { Count, flagSet, Handle, TimeoutMs } from '../schema.js';
import { action, call } from './call.js';

const pollEvents = flagSet(POLL, 'POLL');
const epollEvents = flagSet({ ...POLL, ...EPOLL }, 'EPOLL');
const Ready = Type.Array(Fields({ file: Handle, events: Type.Array(Type.String()) }), {
  description: 'The files that are ready; none if the time ran out',
});
const Entry = Fields({ epoll: Handle, file: Handle, events: epollEvents.schema });

const epollOf = (session: Session, handle: number): Opened<Epoll> =>
  session.openedAs(handle, Epoll, 'an epoll instance');

const entryCall = (verb: 'add' | 'modify', summary: string): ReturnType<typeof action<typeof Entry>> =>
  action({
    summary,
    params: Entry,
    call: ({ epoll, file, events }, session) =>
      epollOf(session, epoll).file[verb](session.opened(file).file, file, {
        events: epollEvents.bits(events),
        data: BigInt(file),
      }),
  });

export const POLL_CALLS = {
  'file.poll': call({
    summary: "poll; the timeout runs on the first file's host",
    params: Fields({
      files: Type.Array(Fields({ file: Handle, events: pollEvents.schema }), { minItems: 1, maxItems: 4096 }),
      timeoutMs: TimeoutMs,
    }),
    result: Ready,
    call: ({ files, timeoutMs }, session) => {
      const interests = files.map(({ file, events }) => ({
        ...session.opened(file),
        handle: file,
        events: pollEvents.bits(events),
      }));
      const [{ host }] = interests as [Opened, ...Opened[]] & typeof interests;
      return waitFor(session, { host, interests, until: timeoutOf(timeoutMs) }, (last) => {
        const ready = interests
          .filter(readyEvents)
          .map((interest) => ({ file: interest.handle, events: flagNames(POLL, readyEvents(interest)) }));
        return last || ready.length > 0 ? ready : undefined;
      });
    },
  }),

  'epoll.open': call({
    summary: 'epoll_create',
    params: Fields({ host: Type.String() }),
    result: Fields({ epoll: Handle }),
    call: ({ host: name }, session) => {
      const host = session.host(name);
      return { epoll: session.open(host, () => host.epoll()) };
    },
  }),

  'epoll.add': entryCall('add', 'EPOLL_CTL_ADD'),
  'epoll.modify': entryCall('modify', 'EPOLL_CTL_MOD'),

  'epoll.delete': action({
    summary: 'EPOLL_CTL_DEL',
    params: Fields({ epoll: Handle, file: Handle }),
    call: ({ epoll, file }, session) => epollOf(session, epoll).file.delete(session.opened(file).file, file),
  }),

  'epoll.wait': call({
    summary: 'epoll_wait',
    params: Fields({ epoll: Handle, maxEvents: Type.Optional(Count), timeoutMs: TimeoutMs }),
    result: Ready,
    call: ({ epoll, maxEvents = Infinity, timeoutMs }, session) => {
      const { host, file } = epollOf(session, epoll);
      return waitFor(
        session,
        { host, interests: [{ file, events: POLL.IN }], until: timeoutOf(timeoutMs) },
        (last) => {
          const ready = file
            .collect(maxEvents)
            .map(({ data, events }) => ({ file: Number(data), events: flagNames(POLL, events) }));
          return last || ready.length > 0 ? ready : undefined;
        },
      );
    },
  }),
};
