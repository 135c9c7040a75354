import type { Cancel } from '../sim/signal.js';
import type { Sim } from '../sim/sim.js';
import { NS_PER_S } from '../sim/units.js';
import type { Phc } from './phc.js';
import type { Pins, Waveform } from './pins.js';
import { generatePulses, type Timebase } from './pulses.js';

export interface Connector {
  readonly phc: Phc;
  /** Its place in `Pins.connectors`. */
  readonly index: number;
}

/** What drives a wire. */
export interface PulseSource {
  readonly clock: Timebase;
  waveform(): Waveform | undefined;
  readonly changed?: Pins['changed'];
}

/** A perfect GNSS receiver's 1 PPS: it rises at each true second. */
export function truePps(sim: Sim, widthNs: bigint): PulseSource {
  const waveform = { startNs: 0n, periodNs: NS_PER_S, onNs: widthNs, once: false };
  return {
    clock: { read: () => sim.trueTaiNs, trueNsUntil: (targetNs) => targetNs - sim.trueTaiNs },
    waveform: () => waveform,
  };
}

export function periodicOutput({ phc, index }: Connector): PulseSource {
  return {
    clock: {
      read: () => phc.read(),
      trueNsUntil: (targetNs) => phc.oscillator.whileSteady(phc.trueNsUntil(targetNs)),
      adjusted: phc.adjusted,
    },
    waveform: () => phc.pins.waveform(index),
    changed: phc.pins.changed,
  };
}

/** Carries pulses to an input. It costs no events while the input is off. */
export function connectWire(source: PulseSource, { phc, index }: Connector, delayNs: bigint): void {
  const { timeline } = phc.oscillator;
  const carry = (rising: boolean): void =>
    void timeline.after(delayNs, () => phc.pins.receive(index, rising, phc.read()));
  let carried: Waveform | undefined;
  let stop: Cancel | undefined;
  const update = (): void => {
    const waveform = phc.pins.stampedEdges(index) ? source.waveform() : undefined;
    if (waveform === carried) return;
    stop?.();
    carried = waveform;
    stop = waveform && generatePulses(timeline, source.clock, waveform, carry);
  };
  phc.pins.changed.on(update);
  source.changed?.on(update);
}
