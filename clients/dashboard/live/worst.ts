import type { Slots } from '../parts/clock-table.js';
import { COLOURS } from '../plots/colours.js';

/** How much of a plotted clock's past error still counts at each new reading. */
const FADE = 0.99;
/** A clock must be this many times worse than a plotted one to take its place. */
const MARGIN = 2;

/** Chooses the worst clocks to plot, steadily enough that noise does not shuffle them. */
export class Worst {
  readonly #slots: ({ id: string; peakNs: number } | undefined)[] = COLOURS.map(() => undefined);

  /** `clocks` are all of the lab's, worst first. An idle, perfect clock is left out. */
  choose(clocks: readonly { id: string; errorNs: number; idle: boolean }[]): Slots {
    const sizes = new Map(clocks.map(({ id, errorNs }) => [id, Math.abs(errorNs)]));
    const slots = this.#slots;
    slots.forEach((slot, at) => {
      const sizeNs = slot && sizes.get(slot.id);
      slots[at] =
        slot && sizeNs !== undefined
          ? { id: slot.id, peakNs: Math.max(sizeNs, slot.peakNs * FADE) }
          : undefined;
    });
    for (const { id, errorNs, idle } of clocks) {
      if (idle || slots.some((slot) => slot?.id === id)) continue;
      const bars = slots.map((slot) => (slot ? slot.peakNs * MARGIN : -1));
      const lowest = Math.min(...bars);
      if (Math.abs(errorNs) <= lowest) break;
      slots[bars.indexOf(lowest)] = { id, peakNs: Math.abs(errorNs) };
    }
    return slots.map((slot) => slot?.id);
  }
}
