/** Misbehaving PTP peers. */
import Type from 'typebox';
import { CLOCK_CLASS, type PtpOptions } from '../../ptp/config.js';
import { Daemon } from '../../ptp/daemon.js';
import { SysError } from '../../sim/errno.js';
import { inField, InputError } from '../../sim/input-error.js';
import { durationNs } from '../../sim/units.js';
import { Fields } from '../../sim/validate.js';
import { emitPtp } from '../../wire/ptp-codec.js';
import { type AnnounceBody, clockIdentityFromMac, PTP_MESSAGE_TYPES } from '../../wire/ptp.js';
import type { Lab } from '../lab.js';
import { PTP_FIELDS, ptpOptions, type PtpSpec } from '../ptp.js';
import { Offset, PositiveDuration } from '../schema/quantities.js';
import { endAll, fault, HostField } from './fault.js';
import {
  changed,
  checkShift,
  corrected,
  daemonOf,
  holdSyncs,
  shiftTime,
  spoiling,
  twoStepDaemonOf,
} from './ptp-tampering.js';

const MessageField = Type.Optional(
  Type.Enum(
    PTP_MESSAGE_TYPES.filter((type) => type !== undefined),
    { title: 'message type' },
  ),
);
/** The first of the standard's experimental TLV types. */
const EXPERIMENTAL_TLV = 0x2004;
/** Locally administered, and apart from every NIC's default. */
const ROGUE_MACS = 0x0600_0000_0000;
const ROGUE = { name: 'rogue-ptp' };

/** How to be heard in this lab: as the host's own daemon speaks, or else as the first. */
function localDialect(lab: Lab, host: string): Partial<PtpSpec> {
  const own = lab.ptp.get(host);
  const { preset, domain, ports } = (own ?? [...lab.ptp.values()][0])?.config ?? {};
  const { transport, delayMechanism, l2Address, oneStep, interface: name } = ports?.[0] ?? {};
  return { preset, domain, transport, delayMechanism, l2Address, ...(own && { oneStep, interface: name }) };
}

function rogueOptions(lab: Lab, hostName: string, spec: PtpSpec): PtpOptions {
  const host = inField(['host'], () => lab.attach(hostName, ROGUE));
  try {
    return inField(['ptp'], () => ptpOptions(host, spec));
  } finally {
    host.exit();
  }
}

/** By the time that it starts, a program may hold the PTP ports. */
function startRogue(lab: Lab, hostName: string, options: PtpOptions): Daemon | undefined {
  const host = lab.attach(hostName, ROGUE);
  try {
    return new Daemon(host, options);
  } catch (error) {
    if (!(error instanceof SysError)) throw error;
    host.exit();
    lab.sim.findings.raise(
      'injected-fault',
      hostName,
      `The rogue PTP server could not start (${error.message}).`,
    );
    return undefined;
  }
}

export const PTP_FAULTS = {
  'server-lost': fault({
    summary: 'The PTP daemon falls silent',
    hits: 'once',
    fields: { host: HostField },
    prepare({ host }, lab) {
      const daemon = daemonOf(lab, host);
      return { target: host, start: () => daemon.outgoing.add(() => undefined) };
    },
  }),

  'reference-loss': fault({
    summary: 'The PTP server loses its reference, and goes into holdover',
    hits: 'once',
    fields: { host: HostField },
    prepare({ host }, lab) {
      const daemon = daemonOf(lab, host);
      if (daemon.config.clockClass !== CLOCK_CLASS.PRIMARY_REFERENCE)
        throw new InputError(`${host} has no reference to lose: its clockClass is not 6`, ['host']);
      return { target: host, start: () => daemon.loseReference() };
    },
  }),

  'time-jump': fault({
    summary: 'The PTP server serves a time that has jumped',
    hits: 'once',
    fields: { host: HostField, by: Offset },
    prepare({ host, by }, lab) {
      const daemon = daemonOf(lab, host);
      const byNs = durationNs(by);
      checkShift(
        byNs,
        daemon.config.ports.some(({ oneStep }) => oneStep),
      );
      return { target: host, start: () => daemon.outgoing.add(shiftTime(byNs)) };
    },
  }),

  'follow-up-missing': fault({
    summary: 'Follow_Up messages are not sent',
    hits: 'each',
    fields: { host: HostField },
    prepare: ({ host }, lab) => spoiling(lab, host, 'Follow_Up', () => undefined),
  }),

  'follow-up-early': fault({
    summary: 'Follow_Up messages arrive ahead of their Sync',
    hits: 'each',
    fields: { host: HostField, by: Type.Optional(PositiveDuration) },
    prepare({ host, by = '2ms' }, lab) {
      const { ports } = twoStepDaemonOf(lab, host).config;
      return {
        target: host,
        start: (run) =>
          endAll(...ports.flatMap((port) => holdSyncs(lab, host, port.interface, durationNs(by), run))),
      };
    },
  }),

  'wrong-sequence-id': fault({
    summary: 'PTP messages bear the wrong sequence id',
    hits: 'each',
    fields: {
      host: HostField,
      message: MessageField,
      by: Type.Optional(Type.Integer({ minimum: -0xffff, maximum: 0xffff, default: 1 })),
    },
    prepare: ({ host, message = 'Follow_Up', by = 1 }, lab) =>
      spoiling(lab, host, message, (outgoing) =>
        changed(outgoing, { sequenceId: (outgoing.message.sequenceId + by) & 0xffff }),
      ),
  }),

  'wrong-utc-offset': fault({
    summary: 'The PTP server announces the wrong UTC offset',
    hits: 'each',
    fields: {
      host: HostField,
      utcOffset: Type.Optional(
        Type.Integer({ minimum: -0x8000, maximum: 0x7fff, default: 0, description: 'In seconds' }),
      ),
    },
    prepare: ({ host, utcOffset = 0 }, lab) =>
      spoiling(lab, host, 'Announce', (outgoing) =>
        changed(outgoing, {
          body: { ...(outgoing.message.body as AnnounceBody), currentUtcOffsetS: utcOffset },
        }),
      ),
  }),

  'rogue-server': fault({
    summary: 'A rogue PTP server claims to be the best',
    hits: 'once',
    fields: { host: HostField, by: Type.Optional(Offset), ptp: Type.Optional(Fields(PTP_FIELDS)) },
    prepare({ host, by = 0, ptp = {} }, lab) {
      const dialect = ptp.preset
        ? {}
        : { ...localDialect(lab, host), ...(ptp.ports && { interface: undefined }) };
      const spec = {
        ...dialect,
        addressing: 'multicast',
        priority1: 0,
        priority2: 0,
        ...ptp,
        role: 'server',
      } as const;
      const options = rogueOptions(lab, host, spec);
      checkShift(durationNs(by), options.oneStep === true);
      return {
        target: host,
        start({ noise }) {
          const identity = clockIdentityFromMac(ROGUE_MACS + noise.uint32());
          const rogue = startRogue(lab, host, { ...options, identity });
          rogue?.outgoing.add(shiftTime(durationNs(by)));
          return rogue && (() => rogue.stop());
        },
      };
    },
  }),

  'bad-correction': fault({
    summary: 'PTP messages carry a wrong correction',
    hits: 'each',
    fields: { host: HostField, message: MessageField, by: Offset },
    prepare({ host, message = 'Sync', by }, lab) {
      const byNs = durationNs(by);
      return spoiling(lab, host, message, (outgoing) => corrected(outgoing, byNs));
    },
  }),

  'truncated-message': fault({
    summary: 'PTP messages are cut short',
    hits: 'each',
    fields: {
      host: HostField,
      message: MessageField,
      length: Type.Optional(
        Type.Integer({
          minimum: 0,
          maximum: 1500,
          description: 'How many bytes are left; by default a random number',
        }),
      ),
    },
    prepare: ({ host, message, length }, lab) =>
      spoiling(lab, host, message, (outgoing, { noise }) => {
        const whole = emitPtp(outgoing.message);
        return { ...outgoing, bytes: whole.subarray(0, length ?? noise.below(whole.length)) };
      }),
  }),

  'unknown-tlv': fault({
    summary: 'PTP messages carry a TLV of an unknown type',
    hits: 'each',
    fields: { host: HostField, message: MessageField },
    prepare: ({ host, message }, lab) =>
      spoiling(lab, host, message, (outgoing, { noise }) =>
        changed(outgoing, {
          tlvs: [...outgoing.message.tlvs, { type: EXPERIMENTAL_TLV, value: noise.bytes(8) }],
        }),
      ),
  }),
};
