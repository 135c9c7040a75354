import Type from 'typebox';
import type { Nic, TxStamp } from '../../nic/nic.js';
import type { MissingStamp } from '../../nic/stamper.js';
import { SOF_TIMESTAMPING } from '../../nic/timestamping-flags.js';
import { InputError, lookUp } from '../../sim/input-error.js';
import type { Cancel } from '../../sim/signal.js';
import type { Stage } from '../../sim/trace.js';
import { durationNs, formatNs } from '../../sim/units.js';
import { classifyPtp } from '../../wire/classify.js';
import type { Frame } from '../../wire/frame.js';
import type { Kernel } from '../../host/kernel.js';
import type { Lab } from '../lab.js';
import { Duration, PositiveDuration } from '../schema/quantities.js';
import { endAll, fault, type FaultRun, linkAt, NicField, nicOf, type ReadyFault } from './fault.js';

/** A NIC under a fault. */
interface Target {
  readonly nic: Nic;
  readonly kernel: Kernel;
  /** Adds a step to a packet's trace. A `MissingStamp` says that the stamp does not come. */
  note(frame: Frame, stage: Stage, what: string | MissingStamp): void;
}

function onNic(lab: Lab, name: string, start: (target: Target, run: FaultRun) => Cancel | void): ReadyFault {
  const nic = nicOf(lab, name);
  if (!nic.phc) throw new InputError(`${name} has no hardware timestamping to go wrong`, ['nic']);
  const kernel = lookUp('host', name.slice(0, name.indexOf('.')), lab.kernels);
  const note: Target['note'] = ({ id }, stage, what) =>
    lab.sim.trace.emit({
      packetId: id,
      stage,
      where: name,
      ...(typeof what === 'string' ? { note: what } : { missing: what.code, note: what.message }),
    });
  return { target: name, start: (run) => start({ nic, kernel, note }, run) };
}

const injected = (message: string): MissingStamp => ({ code: 'injected-fault', message });

/** Replaces the RX stamps that the fault strikes. */
function spoilRx(nic: Nic, run: FaultRun, spoil: (frame: Frame) => bigint | MissingStamp): Cancel {
  return nic.stamper.overrides.rx.add((stamp, frame) =>
    typeof stamp === 'bigint' && run.strikes() ? spoil(frame) : stamp,
  );
}

export const NIC_FAULTS = {
  'tx-timestamp-drop': fault({
    summary: 'Hardware TX stamps are dropped',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic }, run) => {
        const why = injected('A fault dropped the TX stamp.');
        return nic.txStamps.add((stamp, next) => (run.strikes() ? nic.loseTxStamp(stamp, why) : next(stamp)));
      }),
  }),

  'tx-timestamp-delay': fault({
    summary: 'Hardware TX stamps come late',
    hits: 'each',
    fields: { nic: NicField, by: PositiveDuration },
    prepare: ({ nic: name, by }, lab) =>
      onNic(lab, name, ({ nic, note }, run) => {
        const byNs = durationNs(by);
        return nic.txStamps.add((stamp, next) => {
          if (!run.strikes()) return next(stamp);
          note(stamp.frame, 'error-queue', `A fault held the TX stamp back for ${formatNs(byNs)}.`);
          lab.sim.timeline.after(byNs, () => next(stamp));
        });
      }),
  }),

  'tx-timestamp-duplicate': fault({
    summary: 'Hardware TX stamps come twice',
    hits: 'each',
    fields: { nic: NicField, after: Type.Optional(Duration) },
    prepare: ({ nic: name, after = 0 }, lab) =>
      onNic(lab, name, ({ nic, note }, run) => {
        const afterNs = durationNs(after);
        return nic.txStamps.add((stamp, next) => {
          next(stamp);
          if (!run.strikes()) return;
          note(stamp.frame, 'error-queue', 'A fault repeated the TX stamp.');
          lab.sim.timeline.after(afterNs, () => next(stamp));
        });
      }),
  }),

  'tx-timestamp-reorder': fault({
    summary: 'Hardware TX stamps come out of order',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic, note }, run) => {
        let held: { stamp: TxStamp; next: (stamp: TxStamp) => void } | undefined;
        const release = (): void => {
          const late = held;
          held = undefined;
          late?.next(late.stamp);
        };
        const stop = nic.txStamps.add((stamp, next) => {
          if (!held && run.strikes()) {
            held = { stamp, next };
            return note(
              stamp.frame,
              'error-queue',
              'A fault held the TX stamp back until after the next one.',
            );
          }
          next(stamp);
          release();
        });
        return endAll(stop, release);
      }),
  }),

  'tx-slots-stuck': fault({
    summary: 'The TX stamp slots are stuck busy',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic }, run) => {
        const message = `${name} had no room for a TX stamp: a fault keeps its slots busy.`;
        const why: MissingStamp = { code: 'tx-slots-busy', message };
        return nic.stamper.overrides.txSlot.add((missing) => missing ?? (run.strikes() ? why : undefined));
      }),
  }),

  'rx-timestamp-drop': fault({
    summary: 'Hardware RX stamps are missing',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic }, run) => {
        const why = injected(`A packet had no hardware RX stamp: a fault on ${name} dropped it.`);
        return spoilRx(nic, run, () => why);
      }),
  }),

  'rx-timestamp-zero': fault({
    summary: 'Hardware RX stamps are zero',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic, note }, run) =>
        spoilRx(nic, run, (frame) => {
          note(frame, 'receive', injected('A fault made the RX stamp zero, which Linux takes for none.'));
          return 0n;
        }),
      ),
  }),

  'rx-timestamp-stale': fault({
    summary: 'Hardware RX stamps are left over from the previous packet',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic, note }, run) =>
        spoilRx(nic, run, (frame) => {
          note(frame, 'receive', "A fault gave this packet the previous one's RX stamp.");
          return nic.stamper.lastRxStampNs;
        }),
      ),
  }),

  'ptp-2.0-only': fault({
    summary: 'The NIC stamps PTP 2.0 but not 2.1',
    hits: 'each',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic }, run) => {
        const why = injected(
          `A PTP 2.1 message had no hardware stamp: a fault makes ${name} stamp only 2.0.`,
        );
        const misses = ({ bytes }: Frame): boolean => {
          const message = classifyPtp(bytes);
          return message?.version === 2 && message.minorVersion > 0 && run.strikes();
        };
        const { rx, oneStep } = nic.stamper.overrides;
        return endAll(
          rx.add((stamp, frame) => (typeof stamp === 'bigint' && misses(frame) ? why : stamp)),
          oneStep.add((missing, frame) => missing ?? (misses(frame) ? why : undefined)),
          nic.txStamps.add((stamp, next) =>
            misses(stamp.frame) ? nic.loseTxStamp(stamp, why) : next(stamp),
          ),
        );
      }),
  }),

  'no-raw-hardware': fault({
    summary: 'The capabilities leave out RAW_HARDWARE',
    hits: 'once',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic }) =>
        nic.stamper.overrides.capabilities.add((all) => ({
          ...all,
          soTimestamping: all.soTimestamping & ~SOF_TIMESTAMPING.RAW_HARDWARE,
        })),
      ),
  }),

  'no-phc-until-up': fault({
    summary: 'The interface is down, and has no PHC until its link is up',
    hits: 'once',
    fields: { nic: NicField },
    prepare: ({ nic: name }, lab) =>
      onNic(lab, name, ({ nic, kernel }) => {
        const device = kernel.links.get(name.slice(kernel.name.length + 1));
        const wasUp = device.up;
        const show = nic.stamper.overrides.present.add((present) => present && nic.carrier);
        nic.stamper.forget('A fault had taken its PHC away.');
        device.change({ up: false });
        return endAll(show, () => wasUp && device.change({ up: true }));
      }),
  }),

  'nic-reset': fault({
    summary: "The NIC is reset, and loses its hwtstamp_config and its PHC's time",
    hits: 'once',
    fields: {
      nic: NicField,
      restartsAt: Type.Optional(
        Type.Enum(['zero', 'system'], {
          description: "What the PHC then reads: zero, or the system clock's time",
        }),
      ),
    },
    prepare: ({ nic: name, restartsAt }, lab) =>
      onNic(lab, name, ({ nic, kernel }, { lengthNs }) => {
        nic.stamper.forget('A fault had reset the NIC.');
        nic.phc?.reset(restartsAt === 'system' ? kernel.clock.read() : 0n);
        return lengthNs === undefined ? undefined : linkAt(lab, nic)?.cut();
      }),
  }),
};
