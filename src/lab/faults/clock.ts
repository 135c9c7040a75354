import Type from 'typebox';
import type { Clock } from '../../phc/clock.js';
import { PtpClock } from '../../phc/ptp-clock.js';
import { inField, InputError, lookUp } from '../../sim/input-error.js';
import { durationNs, frequencyPpb, NS_PER_S } from '../../sim/units.js';
import type { Lab } from '../lab.js';
import { Frequency, Offset, PositiveDuration } from '../schema/quantities.js';
import { ClockField, fault } from './fault.js';

const clockOf = (lab: Lab, id: string): Clock => inField(['clock'], () => lookUp('clock', id, lab.clocks));

/** Stops at 1970. Returns the step that it made. */
function step(clock: Clock, byNs: bigint): bigint {
  const lowestNs = -clock.read();
  const stepNs = byNs < lowestNs ? lowestNs : byNs;
  clock.step(stepNs);
  return stepNs;
}

export const CLOCK_FAULTS = {
  step: fault({
    summary: 'The clock is stepped',
    hits: 'once',
    fields: { clock: ClockField, by: Offset },
    prepare({ clock: id, by }, lab) {
      const clock = clockOf(lab, id);
      return {
        target: id,
        start({ lengthNs }) {
          const stepNs = step(clock, durationNs(by));
          return lengthNs === undefined ? undefined : () => void step(clock, -stepNs);
        },
      };
    },
  }),

  'frequency-jump': fault({
    summary: "The oscillator's frequency jumps",
    hits: 'once',
    fields: { clock: ClockField, by: Frequency },
    prepare({ clock: id, by }, lab) {
      const { oscillator } = clockOf(lab, id);
      return {
        target: id,
        start() {
          const shiftPpb = oscillator.shift(frequencyPpb(by));
          return () => void oscillator.shift(-shiftPpb);
        },
      };
    },
  }),

  'temperature-ramp': fault({
    summary: "The oscillator's frequency drifts with its temperature",
    hits: 'once',
    fields: { clock: ClockField, perSecond: Frequency },
    prepare({ clock: id, perSecond }, lab) {
      const { oscillator } = clockOf(lab, id);
      const { timeline } = lab.sim;
      const stepPpb = frequencyPpb(perSecond);
      return {
        target: id,
        start() {
          const drift = (): void => {
            if (oscillator.shift(stepPpb) !== 0) next = timeline.after(NS_PER_S, drift);
          };
          // With each step in the middle of its second, the error is that of a smooth ramp at every whole one.
          let next = timeline.after(NS_PER_S / 2n, drift);
          return () => next.cancel();
        },
      };
    },
  }),

  'leap-second': fault({
    summary: 'A leap second is announced for the end of the UTC day',
    hits: 'once',
    fields: {
      direction: Type.Optional(Type.Enum(['insert', 'delete'], { title: 'direction', default: 'insert' })),
    },
    prepare: ({ direction }, lab) => ({
      target: 'UTC',
      start: () => lab.sim.leapSeconds.announce(direction === 'delete' ? -1 : 1),
    }),
  }),

  'slow-phc-read': fault({
    summary: 'Reads of the PHC are slow',
    hits: 'each',
    fields: { clock: ClockField, by: PositiveDuration },
    prepare({ clock: id, by }, lab) {
      const clock = clockOf(lab, id);
      if (!(clock instanceof PtpClock)) throw new InputError(`must be a PHC, such as ${id}.eth0`, ['clock']);
      const byNs = durationNs(by);
      return {
        target: id,
        start(run) {
          const delay = (): bigint => (run.strikes() ? byNs : 0n);
          clock.readDelays.add(delay);
          return () => void clock.readDelays.delete(delay);
        },
      };
    },
  }),
};
