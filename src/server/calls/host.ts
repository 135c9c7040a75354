import Type from 'typebox';
import { SYSCTL_RANGES, type SysctlName } from '../../host/sysctl.js';
import { Fields } from '../../sim/validate.js';
import { Handle } from '../schema.js';
import { action, call } from './call.js';

const HostName = Type.String();
const OnPath = Fields({ host: HostName, path: Type.String() });

export const HOST_CALLS = {
  'session.identify': action({
    summary:
      'Name this connection in findings, give up root, or take an IPsec label; only before it uses a host',
    params: Fields({
      name: Type.Optional(Type.String({ minLength: 1, maxLength: 64 })),
      privileged: Type.Optional(Type.Boolean()),
      securityContext: Type.Optional(Type.String({ minLength: 1, maxLength: 1024 })),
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

  'host.sysctl': call({
    summary: 'Read a setting under net.core, after setting it if a value is given',
    params: Fields({
      host: HostName,
      name: Type.Enum(Object.keys(SYSCTL_RANGES) as SysctlName[], { title: 'setting' }),
      value: Type.Optional(Type.Integer()),
    }),
    result: Fields({ value: Type.Integer() }),
    call: ({ host, name, value }, session) => {
      const { sysctl } = session.host(host);
      if (value !== undefined) sysctl.set(name, value);
      return { value: sysctl.get(name) };
    },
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
