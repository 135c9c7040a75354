import { formatIdentity } from '../wire/ptp.js';
import type { Instance } from './instance.js';
import { leapOf } from './own-time.js';
import type { Port } from './port/port.js';
import type { PortStatus, PtpStatus } from './status.js';

function describePort({ context, state, peerDelay, grantor }: Port): PortStatus {
  const { config, identity, clock, owner } = context;
  return {
    interface: config.interface,
    identity: formatIdentity(identity),
    state,
    clock: clock.local.id,
    transport: config.transport,
    delayMechanism: config.delayMechanism,
    peerDelayNs: peerDelay?.delayNs ?? null,
    asCapable: owner.config.rules.gptp ? context.capable : null,
    unicastGrants: grantor.count,
  };
}

export function describeInstance(instance: Instance): PtpStatus {
  const { config, parent, own, ports, timeProperties } = instance;
  const { local, servo } = instance.clocks.leader;
  const active = parent !== undefined || instance.isGrandmaster;
  const grandmaster = active ? instance.grandmaster : ports.find(({ best }) => best)?.best?.grandmaster;
  return {
    role: config.role,
    preset: config.preset,
    clock: local.id,
    timestamping: local.timestamping,
    identity: formatIdentity(instance.identity),
    domain: config.domain,
    ports: ports.map(describePort),
    bestMaster: grandmaster ? formatIdentity(grandmaster.identity) : null,
    stepsRemoved: active ? instance.stepsRemoved : null,
    parent: parent ? formatIdentity(parent.sender) : null,
    clockClass: own.grandmaster.clockClass,
    bestMasterClass: grandmaster?.clockClass ?? null,
    holdover: own.holdover,
    utcOffsetS: timeProperties.utcOffsetS,
    leap: leapOf(timeProperties),
    servo: servo.state,
    offsetNs: instance.offsetNs ?? null,
    pathDelayNs: instance.pathDelayNs ?? null,
    frequencyPpb: local.frequencyPpb,
    counters: { ...instance.counters },
  };
}
