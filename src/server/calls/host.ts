import Type from 'typebox';
import { Fields } from '../../sim/validate.js';
import { Handle } from '../schema.js';
import { action, call } from './call.js';

const HostName = Type.String();
const OnPath = Fields({ host: HostName, path: Type.String() });

export const HOST_CALLS = {
  'session.identify': action({
    summary: 'Name this connection in findings, or give up root; only before it uses a host',
    params: Fields({
      name: Type.Optional(Type.String({ minLength: 1, maxLength: 64 })),
      privileged: Type.Optional(Type.Boolean()),
    }),
    call: (caller, session) => session.identify(caller),
  }),

  'host.exit': action({
    summary: 'Close everything that this connection has on a host',
    params: Fields({ host: HostName }),
    call: ({ host }, session) => session.exit(session.host(host)),
  }),

  'host.hasSocketFile': call({
    summary: "Whether a Unix socket's name exists",
    params: OnPath,
    result: Fields({ exists: Type.Boolean() }),
    call: ({ host, path }, session) => ({ exists: session.host(host).hasSocketFile(path) }),
  }),

  'host.unlink': action({
    summary: "Remove a Unix socket's name",
    params: OnPath,
    call: ({ host, path }, session) => session.host(host).unlink(path),
  }),

  'host.random': call({
    summary: 'Numbers from 0 to 1 that depend only on the seed, the host and the purpose',
    params: Fields({
      host: HostName,
      purpose: Type.String({ maxLength: 256 }),
      count: Type.Integer({ minimum: 1, maximum: 4096 }),
    }),
    result: Type.Array(Type.Number()),
    call: ({ host, purpose, count }, session) => {
      const noise = session.host(host).random(purpose);
      return Array.from({ length: count }, () => noise.uniform());
    },
  }),

  'file.close': action({
    summary: 'Close a socket, PHC, timer or epoll instance',
    params: Fields({ file: Handle }),
    call: ({ file }, session) => session.closeFile(file),
  }),
};
