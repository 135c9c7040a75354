import { SysError } from '../sim/errno.js';
import { flagBits } from '../sim/flags.js';
import { Signal } from '../sim/signal.js';
import { type PhcFeatures, PTP_PEROUT } from './features.js';

/** `enum ptp_pin_function`, in order. */
export const PIN_FUNCTIONS = ['NONE', 'EXTTS', 'PEROUT', 'PHYSYNC'] as const;
export type PinFunction = (typeof PIN_FUNCTIONS)[number];

/** The flags of `struct ptp_extts_request`. */
export const PTP_EXTTS = {
  ENABLE_FEATURE: 1,
  RISING_EDGE: 2,
  FALLING_EDGE: 4,
  STRICT_FLAGS: 8,
  EXT_OFFSET: 16,
} as const;
export const BOTH_EDGES = PTP_EXTTS.RISING_EDGE | PTP_EXTTS.FALLING_EDGE;

/** `struct ptp_pin_desc`. */
export interface Pin {
  readonly name: string;
  readonly index: number;
  readonly func: PinFunction;
  readonly chan: number;
}

/** `struct ptp_perout_request`. */
export interface PeroutRequest {
  readonly index: number;
  /** Zero turns the output off. */
  readonly periodNs: bigint;
  /** The clock's reading at the first rising edge; under `PHASE`, that reading modulo the period. */
  readonly startNs?: bigint;
  /** Under `DUTY_CYCLE`, how long each pulse is high. */
  readonly onNs?: bigint;
  /** `PTP_PEROUT` bits. */
  readonly flags?: number;
}

/** Pulses, in the time of the clock that makes them. */
export interface Waveform {
  readonly startNs: bigint;
  readonly periodNs: bigint;
  readonly onNs: bigint;
  readonly once: boolean;
}

/** `struct ptp_extts_event`. */
export interface ExttsEvent {
  /** The channel. */
  readonly index: number;
  /** The PHC's reading at the edge. */
  readonly ns: bigint;
}

/** A PHC's connectors, and the channels that stamp or drive them. */
export class Pins {
  /** Fires when what a connector does may have changed. */
  readonly changed = new Signal();
  readonly stamped = new Signal<ExttsEvent>();
  readonly #connectors: Pin[];
  /** The edge bits of each input channel that is on. */
  readonly #inputs = new Map<number, number>();
  readonly #outputs = new Map<number, Waveform>();

  constructor(private readonly features: PhcFeatures) {
    const fixed = (func: PinFunction): Omit<Pin, 'index'>[] =>
      Array.from({ length: this.#channels(func) }, (_, chan) => ({
        name: `${func.toLowerCase()}${chan}`,
        func,
        chan,
      }));
    const connectors = features.pins?.length
      ? features.pins.map((name) => ({ name, func: 'NONE' as const, chan: 0 }))
      : [...fixed('EXTTS'), ...fixed('PEROUT')];
    this.#connectors = connectors.map((connector, index) => ({ ...connector, index }));
  }

  /** What a wire can be put on: the pins, or with none, a fixed connector for each channel. */
  get connectors(): readonly Pin[] {
    return this.#connectors;
  }

  get(index: number): Pin {
    const pin = this.features.pins?.length ? this.#connectors[index] : undefined;
    if (!pin) throw new SysError('EINVAL', `this PHC has no pin ${index}`);
    return pin;
  }

  /** Takes the function from any pin that had it, and turns off the channels that lose their pin. */
  assign(index: number, func: PinFunction, chan: number): void {
    const pin = this.get(index);
    const holder = this.#find(func, chan);
    if (holder === pin) return;
    if (!PIN_FUNCTIONS.includes(func)) throw new SysError('EINVAL', 'there is no such pin function');
    if (func !== 'NONE') this.#checkChannel(func, chan);
    if (func === 'PHYSYNC') throw new SysError('EOPNOTSUPP', 'this PHC has no PTP_PF_PHYSYNC');
    if (holder) this.#reassign(holder, 'NONE', 0);
    this.#reassign(pin, func, chan);
    this.changed.emit();
  }

  /** `flags` are `PTP_EXTTS` bits. Without `STRICT_FLAGS`, a driver stamps the edges that it can. */
  setInput(chan: number, flags: number): void {
    this.#checkChannel('EXTTS', chan);
    if (flags & PTP_EXTTS.EXT_OFFSET) throw new SysError('EOPNOTSUPP', 'this PHC has no PTP_EXT_OFFSET');
    if (flags & PTP_EXTTS.ENABLE_FEATURE) {
      const { extTsEdges = 'selectable' } = this.features;
      const asked = flags & BOTH_EDGES;
      const edges = {
        selectable: asked || PTP_EXTTS.RISING_EDGE,
        both: BOTH_EDGES,
        rising: PTP_EXTTS.RISING_EDGE,
      }[extTsEdges];
      if (flags & PTP_EXTTS.STRICT_FLAGS && edges !== asked)
        throw new SysError('EOPNOTSUPP', `this PHC always stamps ${extTsEdges} edges`);
      this.#requirePin('EXTTS', chan);
      this.#inputs.set(chan, edges);
    } else {
      this.#inputs.delete(chan);
    }
    this.changed.emit();
  }

  setOutput({ index, periodNs, startNs = 0n, onNs = 0n, flags = 0 }: PeroutRequest): void {
    if (flags & ~flagBits(PTP_PEROUT, ['ONE_SHOT', 'DUTY_CYCLE', 'PHASE'], ''))
      throw new SysError('EINVAL', `unknown flags in ${flags}`);
    if (flags & PTP_PEROUT.DUTY_CYCLE ? onNs > periodNs : onNs !== 0n) {
      if (flags & PTP_PEROUT.DUTY_CYCLE) throw new SysError('ERANGE', 'a pulse cannot outlast its period');
      throw new SysError('EINVAL', 'the length of a pulse needs PTP_PEROUT_DUTY_CYCLE');
    }
    if (flags & PTP_PEROUT.PHASE && startNs >= periodNs)
      throw new SysError('ERANGE', 'the phase must be less than the period');
    this.#checkChannel('PEROUT', index);
    if (flags & ~flagBits(PTP_PEROUT, this.features.perOutFlags ?? [], ''))
      throw new SysError('EOPNOTSUPP', `this PHC's outputs do not take the flags ${flags}`);
    if (periodNs < 0n || startNs < 0n || onNs < 0n) throw new SysError('EINVAL', 'a time is negative');
    if (periodNs === 0n) {
      this.#outputs.delete(index);
    } else {
      this.#requirePin('PEROUT', index);
      if (!(flags & PTP_PEROUT.DUTY_CYCLE)) onNs = periodNs / 2n;
      this.#outputs.set(index, { startNs, periodNs, onNs, once: (flags & PTP_PEROUT.ONE_SHOT) !== 0 });
    }
    this.changed.emit();
  }

  /** What this connector puts out now. */
  waveform(connector: number): Waveform | undefined {
    const pin = this.#connectors[connector];
    return pin?.func === 'PEROUT' ? this.#outputs.get(pin.chan) : undefined;
  }

  /** The edges that this connector stamps now, as `PTP_EXTTS` bits. */
  stampedEdges(connector: number): number {
    const pin = this.#connectors[connector];
    return pin?.func === 'EXTTS' ? (this.#inputs.get(pin.chan) ?? 0) : 0;
  }

  /** An edge has reached this connector while the clock reads `ns`. */
  receive(connector: number, rising: boolean, ns: bigint): void {
    const pin = this.#connectors[connector];
    if (pin && this.stampedEdges(connector) & (rising ? PTP_EXTTS.RISING_EDGE : PTP_EXTTS.FALLING_EDGE))
      this.stamped.emit({ index: pin.chan, ns });
  }

  #channels(func: PinFunction): number {
    if (func === 'EXTTS') return this.features.extTsChannels ?? 0;
    return func === 'PEROUT' ? (this.features.perOutChannels ?? 0) : 1;
  }

  #checkChannel(func: PinFunction, chan: number): void {
    if (!(Number.isInteger(chan) && chan >= 0 && chan < this.#channels(func)))
      throw new SysError('EINVAL', `this PHC has no ${func} channel ${chan}`);
  }

  #find(func: PinFunction, chan: number): Pin | undefined {
    return this.#connectors.find((pin) => pin.func === func && pin.chan === chan);
  }

  #requirePin(func: PinFunction, chan: number): void {
    if (!this.#find(func, chan))
      throw new SysError('EBUSY', `no pin has ${func} channel ${chan}; assign one with PTP_PIN_SETFUNC`);
  }

  #reassign(pin: Pin, func: PinFunction, chan: number): void {
    if (pin.func === 'EXTTS') this.#inputs.delete(pin.chan);
    if (pin.func === 'PEROUT') this.#outputs.delete(pin.chan);
    this.#connectors[pin.index] = { ...pin, func, chan };
  }
}
