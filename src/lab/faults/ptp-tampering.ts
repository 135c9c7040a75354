/** Ways to change what a built-in daemon sends, which stay out of its logic. */
import type { Daemon } from '../../ptp/daemon.js';
import type { Outgoing } from '../../ptp/io.js';
import { inField, InputError, lookUp } from '../../sim/input-error.js';
import type { Interceptor } from '../../sim/interceptors.js';
import type { Cancel } from '../../sim/signal.js';
import { classifyPtp } from '../../wire/classify.js';
import { parsePtp } from '../../wire/ptp-codec.js';
import { PTP_FLAG, type PtpMessage, type PtpMessageType } from '../../wire/ptp.js';
import type { Lab } from '../lab.js';
import { type FaultRun, linkAt, type ReadyFault } from './fault.js';

const LARGEST_CORRECTION_NS = 2n ** 47n - 1n;

export const daemonOf = (lab: Lab, host: string): Daemon =>
  inField(['host'], () => lookUp('host with a PTP daemon', host, lab.ptp));

export function twoStepDaemonOf(lab: Lab, host: string): Daemon {
  const daemon = daemonOf(lab, host);
  if (daemon.config.ports.every(({ oneStep }) => oneStep))
    throw new InputError(`${host} is one-step, and so sends no Follow_Up`, ['host']);
  return daemon;
}

/** `spoil` gets each message of one type (or of any) that is struck, and returns what is sent in its place. */
export function spoiling(
  lab: Lab,
  host: string,
  type: PtpMessageType | undefined,
  spoil: (outgoing: Outgoing, run: FaultRun) => Outgoing | undefined,
): ReadyFault {
  const daemon = type === 'Follow_Up' ? twoStepDaemonOf(lab, host) : daemonOf(lab, host);
  return {
    target: host,
    start: (run) =>
      daemon.outgoing.add((outgoing, next) => {
        const struck = (type ?? outgoing.message.body.type) === outgoing.message.body.type && run.strikes();
        const sent = struck ? spoil(outgoing, run) : outgoing;
        if (sent) next(sent);
      }),
  };
}

export const changed = (outgoing: Outgoing, change: Partial<PtpMessage>): Outgoing => ({
  ...outgoing,
  message: { ...outgoing.message, ...change },
});

export const corrected = (outgoing: Outgoing, byNs: bigint): Outgoing =>
  changed(outgoing, { correctionNs: outgoing.message.correctionNs + Number(byNs) });

/** The time in a one-step Sync is the NIC's to write, so there the lie goes in the correction. */
export const shiftTime =
  (byNs: bigint): Interceptor<Outgoing> =>
  (outgoing, next) => {
    const { body, flags } = outgoing.message;
    if (body.type === 'Follow_Up' || body.type === 'Delay_Resp') {
      next(changed(outgoing, { body: { ...body, timestampNs: body.timestampNs + byNs } }));
    } else next(body.type === 'Sync' && !(flags & PTP_FLAG.TWO_STEP) ? corrected(outgoing, byNs) : outgoing);
  };

export function checkShift(byNs: bigint, oneStep: boolean): void {
  if (oneStep && (byNs > LARGEST_CORRECTION_NS || -byNs > LARGEST_CORRECTION_NS))
    throw new InputError('must be within 39 hours for a one-step server; use the fault step on its clock', [
      'by',
    ]);
}

/** Holds Syncs back on one port's link, and owns up to that in each Follow_Up, so that only the order is odd. */
export function holdSyncs(lab: Lab, host: string, name: string, byNs: bigint, run: FaultRun): Cancel[] {
  const { nic } = lookUp('host', host, lab.kernels).links.get(name);
  const link = linkAt(lab, nic);
  if (!link) return [];
  let heldId: number | undefined;
  return [
    link.crossings.add((crossing, next) => {
      const { bytes } = crossing.frame;
      const found = crossing.forward === (link.ends[0] === nic) ? classifyPtp(bytes) : undefined;
      const sync = found?.messageType === 0 ? parsePtp(bytes.subarray(found.at)) : undefined;
      if (!sync || !(sync.flags & PTP_FLAG.TWO_STEP)) return next(crossing);
      heldId = run.strikes() ? sync.sequenceId : undefined;
      next(heldId === undefined ? crossing : { ...crossing, delayNs: crossing.delayNs + byNs });
    }),
    daemonOf(lab, host).outgoing.add((outgoing, next) => {
      const { body, sequenceId } = outgoing.message;
      const late = outgoing.interface === name && body.type === 'Follow_Up' && sequenceId === heldId;
      next(late ? corrected(outgoing, byNs) : outgoing);
    }),
  ];
}
