import Type, { type Static } from 'typebox';
import { type ClockId, type Host, SYSTEM_CLOCK_IDS } from '../../host/api.js';
import { PhcFile } from '../../host/phc-file.js';
import { SysError } from '../../sim/errno.js';
import { InputError } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import type { Opened, Session } from '../rpc/session.js';
import { Handle, nameSet } from '../schema.js';
import { nicOf } from './nic.js';

export const systemClocks = nameSet(SYSTEM_CLOCK_IDS, 'CLOCK_');

export const CLOCK = {
  clock: Type.Union([Type.String(), Handle], {
    description: 'host for its system clock, host.nic for its PHC, or a handle from phc.open',
  }),
  id: Type.Optional(systemClocks.schema),
};
export const OnClock = Fields(CLOCK);

export const openedPhc = (session: Session, handle: number): Opened<PhcFile> =>
  session.openedAs(handle, PhcFile, 'a PHC');

export function onClock<T>(
  session: Session,
  { clock, id }: Static<typeof OnClock>,
  use: (host: Host, clock: ClockId) => T,
): T {
  if (typeof clock === 'string' && !clock.includes('.'))
    return use(session.host(clock, 'clock'), systemClocks.name(id ?? 'REALTIME'));
  if (id !== undefined) throw new InputError('is only for a system clock', ['id']);
  if (typeof clock === 'number') {
    const { host, file } = openedPhc(session, clock);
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
