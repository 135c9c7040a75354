import type { Cancel, Signal } from '../sim/signal.js';
import type { Scheduled, Timeline } from '../sim/timeline.js';
import type { Waveform } from './pins.js';

/** An input takes no more than one pulse in this time, which also bounds what a fast output costs. */
const SHORTEST_GAP_NS = 100_000n;

/** The clock that times a waveform. */
export interface Timebase {
  read(): bigint;
  /** The true time to wait before looking again whether it reads `targetNs`. */
  trueNsUntil(targetNs: bigint): bigint;
  /** As `Clock.adjusted`. */
  readonly adjusted?: Signal<bigint>;
}

interface Edge {
  readonly atNs: bigint;
  readonly rising: boolean;
}

function edgeAfter({ startNs, periodNs, onNs, once }: Waveform, afterNs: bigint): Edge | undefined {
  if (onNs === 0n) return undefined;
  if (afterNs < startNs) return { atNs: startNs, rising: true };
  const roseNs = once ? startNs : afterNs - ((afterNs - startNs) % periodNs);
  if (onNs === periodNs && !once) return undefined;
  if (afterNs < roseNs + onNs) return { atNs: roseNs + onNs, rising: false };
  return once ? undefined : { atNs: roseNs + periodNs, rising: true };
}

/** Calls back at each edge from now on. After a step, the edges stay at the same readings of the clock. */
export function generatePulses(
  timeline: Timeline,
  clock: Timebase,
  waveform: Waveform,
  onEdge: (rising: boolean) => void,
): Cancel {
  const { periodNs } = waveform;
  const skippedNs = ((SHORTEST_GAP_NS - 1n) / periodNs) * periodNs;
  let next = edgeAfter(waveform, clock.read());
  let event: Scheduled | undefined;
  const schedule = (): void => {
    event?.cancel();
    event = next && timeline.after(clock.trueNsUntil(next.atNs), check);
  };
  const check = (): void => {
    if (next && clock.read() >= next.atNs) {
      const { atNs, rising } = next;
      next = edgeAfter(waveform, rising ? atNs : atNs + skippedNs);
      onEdge(rising);
    }
    schedule();
  };
  const unsubscribe = clock.adjusted?.on((byNs) => {
    if (byNs !== 0n) next = edgeAfter(waveform, clock.read());
    schedule();
  });
  schedule();
  return () => {
    event?.cancel();
    unsubscribe?.();
  };
}
