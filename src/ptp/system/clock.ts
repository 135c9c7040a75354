import {
  ADJ,
  STA,
  type ClockId,
  frequencyTimex,
  type Host,
  scaledPpmToPpb,
  SOF_TIMESTAMPING as SOF,
  stepTimex,
  type Timex,
} from '../../host/api.js';
import { isErrno } from '../../sim/errno.js';
import type { Leap, LocalClock } from '../io.js';

export const STAMP_FLAGS = {
  hardware: SOF.TX_HARDWARE | SOF.RX_HARDWARE | SOF.RAW_HARDWARE,
  software: SOF.TX_SOFTWARE | SOF.RX_SOFTWARE | SOF.SOFTWARE,
} as const;

class HostClock implements LocalClock {
  readonly timestamping: LocalClock['timestamping'];
  readonly keepsUtc: boolean;
  frequencyPpb = 0;

  constructor(
    private readonly host: Host,
    private readonly clock: ClockId,
    readonly id: string,
    readonly maxFrequencyPpb: number,
  ) {
    this.keepsUtc = clock === 'REALTIME';
    this.timestamping = this.keepsUtc ? 'software' : 'hardware';
    this.frequencyPpb = scaledPpmToPpb(host.clockAdjtime(clock, {}).freq);
  }

  read(): bigint {
    return this.host.clockGettime(this.clock);
  }

  setUtc(offsetS: number, leap: Leap): void {
    const others = this.host.clockAdjtime(this.clock, {}).status & ~(STA.INS | STA.DEL);
    const status = others | (leap > 0 ? STA.INS : leap < 0 ? STA.DEL : 0);
    this.host.clockAdjtime(this.clock, { modes: ADJ.STATUS | ADJ.TAI, status, constant: offsetS });
  }

  setFrequency(ppb: number): boolean {
    if (!this.#adjust(frequencyTimex(ppb))) return false;
    this.frequencyPpb = ppb;
    return true;
  }

  step(byNs: bigint): boolean {
    return this.#adjust(stepTimex(byNs));
  }

  /** `EBUSY` is a PHC that runs free under virtual clocks, which any program can give it at any time. */
  #adjust(request: Partial<Timex>): boolean {
    try {
      this.host.clockAdjtime(this.clock, request);
      return true;
    } catch (error) {
      if (isErrno(error, 'EINVAL') || isErrno(error, 'EBUSY')) return false;
      throw error;
    }
  }
}

const SYSTEM = -1;

/** Opens each of a host's clocks once. */
export class HostClocks {
  /** By PHC index. */
  readonly #opened = new Map<number, LocalClock>();

  constructor(private readonly host: Host) {}

  system(): LocalClock {
    const { host } = this;
    return this.#once(SYSTEM, () => {
      const maxPpb = scaledPpmToPpb(host.clockAdjtime('REALTIME', {}).tolerance);
      return new HostClock(host, 'REALTIME', host.name, maxPpb);
    });
  }

  /** The interface's PHC if it stamps in hardware, and otherwise the system clock. */
  of(interfaceName: string): LocalClock {
    const { host } = this;
    const { phcIndex, soTimestamping } = host.getTsInfo(interfaceName);
    if (phcIndex < 0 || (soTimestamping & STAMP_FLAGS.hardware) !== STAMP_FLAGS.hardware)
      return this.system();
    return this.#once(phcIndex, () => {
      // A VLAN, or a NIC that shares a PHC, has the clock of an earlier interface.
      const owner = host.interfaces().find(({ name }) => host.getTsInfo(name).phcIndex === phcIndex);
      const phc = host.openPhc(phcIndex);
      return new HostClock(host, phc, `${host.name}.${owner?.name}`, phc.getCaps().maxAdjPpb);
    });
  }

  #once(index: number, open: () => LocalClock): LocalClock {
    const clock = this.#opened.get(index) ?? open();
    this.#opened.set(index, clock);
    return clock;
  }
}
