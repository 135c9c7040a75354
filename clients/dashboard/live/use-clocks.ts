import { useMemo, useState } from 'preact/hooks';
import type { Slots } from '../parts/clock-table.js';
import { type ResultOf, usePoll } from './api.js';
import { Worst } from './worst.js';

export type ClockRow = ResultOf<'clocks.get'> & {
  /** The offset that the built-in daemon last measured. */
  readonly believedNs: number | undefined;
  readonly idle: boolean;
};

export interface Clocks {
  /** Worst first. */
  readonly rows: readonly ClockRow[];
  /** Whether the lab is too large to ask about often. */
  readonly many: boolean;
  readonly slots: Slots;
  /** Whether the user has picked the plotted clocks. */
  readonly picked: boolean;
  /** Undefined goes back to the worst. */
  readonly pick: (slots: Slots | undefined) => void;
}

const MANY_CLOCKS = 128;

/** Virtual clocks come and go, and the service keeps no history of them. */
export const hasHistory = (id: string): boolean => !/\.ptp\d+$/.test(id);

export function useClocks(): Clocks {
  const [worst] = useState(() => new Worst());
  const [picked, pick] = useState<Slots>();
  const [many, setMany] = useState(false);
  const clocks = usePoll<ResultOf<'clocks.list'>>('clocks', many ? 1500 : 500).value;
  const daemons = usePoll<ResultOf<'ptp.list'>>('ptp', many ? 3000 : 500).value;
  const rows = useMemo(() => {
    const beliefs = new Map(daemons?.map(({ clock, offsetNs }) => [clock, offsetNs ?? undefined]));
    const rows = (clocks ?? []).map((clock) => {
      const believedNs = beliefs.get(clock.id);
      return {
        ...clock,
        believedNs,
        idle: !clock.errorNs && !clock.frequencyPpb && believedNs === undefined,
      };
    });
    return rows.sort((a, b) => Math.abs(b.errorNs) - Math.abs(a.errorNs));
  }, [clocks, daemons]);
  const chosen = useMemo(() => worst.choose(rows.filter(({ id }) => hasHistory(id))), [rows]);
  if (many !== rows.length > MANY_CLOCKS) setMany(!many);
  // A new lab may lack a clock that was picked.
  const slots = picked?.map((id) => rows.find((row) => row.id === id)?.id) ?? chosen;
  return { rows, many, slots, picked: picked !== undefined, pick };
}
