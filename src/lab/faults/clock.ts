import { inField, lookUp } from '../../sim/input-error.js';
import { durationNs } from '../../sim/units.js';
import { Offset } from '../schema/quantities.js';
import { ClockField, fault } from './fault.js';

export const CLOCK_FAULTS = {
  step: fault({
    summary: 'The clock is stepped',
    hits: 'once',
    fields: { clock: ClockField, by: Offset },
    prepare({ clock: id, by }, lab) {
      const clock = inField(['clock'], () => lookUp('clock', id, lab.clocks));
      return { target: id, start: () => clock.step(durationNs(by)) };
    },
  }),
};
