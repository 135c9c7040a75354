/** What a GET of each management id returns: IEEE 1588 clause 15.5.3, and three of linuxptp's own. */
import { scaledNs } from '../../wire/ptp-codec.js';
import type { Field } from '../../wire/ptp-tlv.js';
import { type Grandmaster, portIdentity, PTP_FLAG } from '../../wire/ptp.js';
import type { Instance } from '../instance.js';
import type { Port } from '../port/port.js';
import { PORT_STATES } from '../port/states.js';

/** One answer for the clock, or one for each port. */
export type DataSet = { readonly id: number } & (
  | { readonly clock: (instance: Instance) => Field[] }
  | { readonly port: (port: Port, instance: Instance) => Field[] }
);

const PTP_VERSION = 2;
const DELAY_MECHANISM = { E2E: 1, P2P: 2 };
const NETWORK_PROTOCOL = { UDPv4: 1, UDPv6: 2, L2: 3 };
const CLOCK_TYPE = { ORDINARY: 0x8000, BOUNDARY: 0x4000 };
const UTC_FLAGS = PTP_FLAG.LEAP_61 | PTP_FLAG.LEAP_59 | PTP_FLAG.UTC_OFFSET_VALID;
const TRACEABILITY_FLAGS = PTP_FLAG.TIME_TRACEABLE | PTP_FLAG.FREQUENCY_TRACEABLE;
/** The parent's statistics are not computed. */
const NO_PARENT_STATISTICS = '0000ffff7fffffff';
const PROFILE_IDENTITY = {
  default: { E2E: '001b19000100', P2P: '001b19000200' },
  gPTP: '0080c2000100',
  'G.8275.1': '0019a7010203',
  'G.8275.2': '0019a7020102',
  'SMPTE-2059-2': '6897e8000100',
};

const text = (value: string): Field => Buffer.concat([Buffer.of(value.length), Buffer.from(value)]);
const interval = (ns = 0): Field => [scaledNs(ns), 8];
const quality = (clock: Grandmaster): Field[] => [
  clock.clockClass,
  clock.clockAccuracy,
  [clock.offsetScaledLogVariance, 2],
];
const description = (clock: Grandmaster): Field[] => [
  clock.priority1,
  ...quality(clock),
  clock.priority2,
  clock.identity,
];
const stateOf = ({ state }: Port): Field => PORT_STATES.indexOf(state) + 1;
const slaveOnly = ({ config }: Instance): number => Number(config.role === 'client');
const timeFields = ({ utcOffsetS, flags, timeSource }: Instance['timeProperties']): Field[] => [
  [utcOffsetS, 2],
  flags,
  timeSource,
];

function describeClock({ context: { config } }: Port, instance: Instance): Field[] {
  const profile = PROFILE_IDENTITY[instance.config.preset];
  const noAddress: Field = [0, 2];
  return [
    [instance.ports.length > 1 ? CLOCK_TYPE.BOUNDARY : CLOCK_TYPE.ORDINARY, 2],
    text('IEEE 802.3'),
    noAddress,
    [NETWORK_PROTOCOL[config.transport], 2],
    noAddress,
    [0, 4],
    text('phclab;;'),
    text(';;'),
    text(''),
    typeof profile === 'string' ? profile : profile[config.delayMechanism],
  ];
}

function describePort(port: Port): Field[] {
  const { identity, config } = port.context;
  return [
    identity,
    stateOf(port),
    config.logMinDelayReqInterval,
    interval(port.peerDelay?.delayNs),
    config.logAnnounceInterval,
    config.announceReceiptTimeout,
    config.logSyncInterval,
    DELAY_MECHANISM[config.delayMechanism],
    config.logMinPdelayReqInterval,
    PTP_VERSION,
  ];
}

/** linuxptp's `timestamp_type`. */
function timestampType({ context: { clock, config } }: Port): number {
  return clock.local.timestamping === 'software'
    ? 0
    : !config.oneStep
      ? 1
      : config.delayMechanism === 'P2P'
        ? 4
        : 3;
}

export const DATA_SETS: Readonly<Record<string, DataSet>> = {
  NULL_MANAGEMENT: { id: 0x0000, port: () => [] },
  CLOCK_DESCRIPTION: { id: 0x0001, port: describeClock },
  USER_DESCRIPTION: { id: 0x0002, clock: () => [text('')] },
  DEFAULT_DATA_SET: {
    id: 0x2000,
    clock: (instance) => [
      Number(!instance.config.oneStep) | (slaveOnly(instance) << 1),
      0,
      [instance.ports.length, 2],
      ...description(instance.own.grandmaster),
      instance.config.domain,
    ],
  },
  CURRENT_DATA_SET: {
    id: 0x2001,
    clock: ({ stepsRemoved, offsetNs, pathDelayNs }) => [
      [stepsRemoved, 2],
      interval(offsetNs),
      interval(pathDelayNs),
    ],
  },
  PARENT_DATA_SET: {
    id: 0x2002,
    clock: ({ parent, identity, grandmaster }) => [
      parent?.sender ?? portIdentity(identity, 0),
      NO_PARENT_STATISTICS,
      ...description(grandmaster),
    ],
  },
  TIME_PROPERTIES_DATA_SET: { id: 0x2003, clock: ({ timeProperties }) => timeFields(timeProperties) },
  PORT_DATA_SET: { id: 0x2004, port: describePort },
  PRIORITY1: { id: 0x2005, clock: ({ config }) => [config.priority1] },
  PRIORITY2: { id: 0x2006, clock: ({ config }) => [config.priority2] },
  DOMAIN: { id: 0x2007, clock: ({ config }) => [config.domain] },
  SLAVE_ONLY: { id: 0x2008, clock: (instance) => [slaveOnly(instance)] },
  LOG_ANNOUNCE_INTERVAL: { id: 0x2009, port: ({ context }) => [context.config.logAnnounceInterval] },
  ANNOUNCE_RECEIPT_TIMEOUT: { id: 0x200a, port: ({ context }) => [context.config.announceReceiptTimeout] },
  LOG_SYNC_INTERVAL: { id: 0x200b, port: ({ context }) => [context.config.logSyncInterval] },
  VERSION_NUMBER: { id: 0x200c, port: () => [PTP_VERSION] },
  CLOCK_ACCURACY: { id: 0x2010, clock: ({ own }) => [own.grandmaster.clockAccuracy] },
  UTC_PROPERTIES: {
    id: 0x2011,
    clock: ({ timeProperties: { utcOffsetS, flags } }) => [[utcOffsetS, 2], flags & UTC_FLAGS],
  },
  TRACEABILITY_PROPERTIES: {
    id: 0x2012,
    clock: ({ timeProperties }) => [timeProperties.flags & TRACEABILITY_FLAGS],
  },
  TIMESCALE_PROPERTIES: {
    id: 0x2013,
    clock: ({ timeProperties: { flags, timeSource } }) => [flags & PTP_FLAG.PTP_TIMESCALE, timeSource],
  },
  DELAY_MECHANISM: { id: 0x6000, port: ({ context }) => [DELAY_MECHANISM[context.config.delayMechanism]] },
  LOG_MIN_PDELAY_REQ_INTERVAL: {
    id: 0x6001,
    port: ({ context }) => [context.config.logMinPdelayReqInterval],
  },
  TIME_STATUS_NP: {
    id: 0xc000,
    clock: ({ offsetNs = 0, parent, grandmaster }) => [
      [Math.round(offsetNs), 8],
      [0, 30],
      [Number(parent !== undefined), 4],
      grandmaster.identity,
    ],
  },
  GRANDMASTER_SETTINGS_NP: {
    id: 0xc001,
    clock: ({ own }) => [...quality(own.grandmaster), ...timeFields(own.properties)],
  },
  PORT_PROPERTIES_NP: {
    id: 0xc004,
    port: (port) => [
      port.context.identity,
      stateOf(port),
      timestampType(port),
      text(port.context.config.interface),
    ],
  },
};
