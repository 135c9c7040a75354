import {
  type ClockId,
  frequencyTimex,
  type Host,
  scaledPpmToPpb,
  SOF_TIMESTAMPING as SOF,
  stepTimex,
} from '../../host/api.js';
import { isErrno } from '../../sim/errno.js';
import type { LocalClock } from '../io.js';

export const STAMP_FLAGS = {
  hardware: SOF.TX_HARDWARE | SOF.RX_HARDWARE | SOF.RAW_HARDWARE,
  software: SOF.TX_SOFTWARE | SOF.RX_SOFTWARE | SOF.SOFTWARE,
} as const;

class HostClock implements LocalClock {
  readonly timestamping: LocalClock['timestamping'];
  readonly keepsUtc: boolean;
  frequencyPpb: number;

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

  setFrequency(ppb: number): void {
    this.host.clockAdjtime(this.clock, frequencyTimex(ppb));
    this.frequencyPpb = ppb;
  }

  step(byNs: bigint): boolean {
    try {
      this.host.clockAdjtime(this.clock, stepTimex(byNs));
      return true;
    } catch (error) {
      if (isErrno(error, 'EINVAL')) return false;
      throw error;
    }
  }
}

/** The interface's PHC if it stamps in hardware, and otherwise the system clock. */
export function openClock(host: Host, interfaceName: string): LocalClock {
  const { phcIndex, soTimestamping } = host.getTsInfo(interfaceName);
  if (phcIndex < 0 || (soTimestamping & STAMP_FLAGS.hardware) !== STAMP_FLAGS.hardware)
    return new HostClock(
      host,
      'REALTIME',
      host.name,
      scaledPpmToPpb(host.clockAdjtime('REALTIME', {}).tolerance),
    );
  const phc = host.openPhc(phcIndex);
  return new HostClock(host, phc, `${host.name}.${interfaceName}`, phc.getCaps().maxAdjPpb);
}
