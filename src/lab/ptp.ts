import Type, { type Static } from 'typebox';
import type { Host } from '../host/api.js';
import { DEFAULTS, LOG_INTERVAL_RANGE, ROLES } from '../ptp/config.js';
import { Daemon } from '../ptp/daemon.js';
import { InputError, unknownName } from '../sim/input-error.js';
import { Fields } from '../sim/validate.js';

const BYTE = { minimum: 0, maximum: 255 };
const LOG_INTERVAL = { ...LOG_INTERVAL_RANGE, description: 'The base-2 logarithm of an interval in seconds' };

const setting = (name: keyof typeof DEFAULTS, limits: Type.TNumberOptions): Type.TOptional<Type.TInteger> =>
  Type.Optional(Type.Integer({ ...limits, default: DEFAULTS[name] }));

export const PtpSchema = Fields({
  role: Type.Enum([...ROLES], { title: 'role' }),
  interface: Type.Optional(Type.String({ description: "The host's first NIC by default" })),
  domain: setting('domain', { minimum: 0, maximum: 127 }),
  priority1: setting('priority1', BYTE),
  priority2: setting('priority2', BYTE),
  clockClass: Type.Optional(
    Type.Integer({ ...BYTE, description: 'By default 6 for a server and 248 for auto' }),
  ),
  logAnnounceInterval: setting('logAnnounceInterval', LOG_INTERVAL),
  logSyncInterval: setting('logSyncInterval', LOG_INTERVAL),
  logMinDelayReqInterval: setting('logMinDelayReqInterval', LOG_INTERVAL),
  announceReceiptTimeout: setting('announceReceiptTimeout', { minimum: 2, maximum: 255 }),
});

/** Starts the built-in daemon as the program `host`. */
export function startPtp(host: Host, spec: Static<typeof PtpSchema>): Daemon {
  const names = host.interfaces().flatMap(({ name, kind }) => (kind === 'loopback' ? [] : [name]));
  const name = spec.interface ?? names[0];
  if (name === undefined) throw new InputError('needs a NIC, and the host has none');
  if (!names.includes(name)) throw new InputError(unknownName('NIC', name, names), ['interface']);
  return new Daemon(host, { ...spec, interface: name });
}
