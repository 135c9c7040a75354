import Type, { type Static } from 'typebox';
import type { Link } from '../../net/link.js';
import type { Nic } from '../../nic/nic.js';
import { inField, lookUp } from '../../sim/input-error.js';
import type { Noise } from '../../sim/noise.js';
import type { Cancel } from '../../sim/signal.js';
import type { Lab } from '../lab.js';

/** What a fault can use while it lasts. */
export interface FaultRun {
  /** For a fault that hits packets or calls one by one: whether to hit this one. A hit is counted as a finding. */
  strikes(): boolean;
  readonly noise: Noise;
  /** The event's `for`. */
  readonly lengthNs: bigint | undefined;
}

/** A fault whose fields have been checked against a lab. */
export interface ReadyFault {
  /** What it acts on: `host`, `host.nic`, or a link's name. Its findings belong to the host that this starts with. */
  readonly target: string;
  /** Returns what ends it. */
  start(run: FaultRun): Cancel | void;
}

/** One row of the fault table. */
export interface Fault<Properties extends Type.TProperties = Type.TProperties> {
  /** What happens, as a phrase: "TX stamps are dropped". */
  readonly summary: string;
  /** `each`: the probability applies to each packet or call, through `strikes`. `once`: to whether it starts at all. */
  readonly hits: 'each' | 'once';
  /** Beside `fault`, `at`, `for` and `probability`. */
  readonly fields: Properties;
  /** Changes nothing. Throws an `InputError` for a field that makes no sense in this lab. */
  prepare(fields: Static<Type.TObject<Properties>>, lab: Lab): ReadyFault;
}

export const fault = <Properties extends Type.TProperties>(
  definition: Fault<Properties>,
): Fault<Properties> => definition;

/** Ends each part of a fault, in order. */
export const endAll =
  (...cancels: Cancel[]): Cancel =>
  () =>
    cancels.forEach((cancel) => cancel());

export const NicField = Type.String({ title: 'nic', description: 'A NIC, as host.nic' });
export const ClockField = Type.String({
  title: 'clock',
  description: "A host for its system clock, or host.nic for that NIC's PHC",
});
export const HostField = Type.String({ title: 'host', description: 'A host' });

/** The NIC that an event's `nic` field names. */
export const nicOf = (lab: Lab, name: string): Nic => inField(['nic'], () => lookUp('NIC', name, lab.nics));

export const linkAt = (lab: Lab, nic: Nic | undefined): Link | undefined =>
  lab.links.find(({ ends }) => ends.some((end) => end === nic));
