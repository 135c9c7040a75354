import { SysError } from '../sim/errno.js';
import { type Caller, requirePrivilege } from './file.js';
import type { Kernel } from './kernel.js';

/** The emulated settings under `net.core`, with the lowest and highest value of each. */
export const SYSCTL_RANGES = {
  tstamp_allow_data: [0, 1],
  xfrm_acq_expires: [1, 86_400],
  xfrm_aevent_rseqth: [0, 0x7fff_ffff],
  xfrm_aevent_etime: [0, 864_000],
} as const;
export type SysctlName = keyof typeof SYSCTL_RANGES;

/** One program's view of `/proc/sys/net/core`. */
export class Sysctl {
  readonly #kernel: Kernel;
  readonly #caller: Caller;

  constructor(kernel: Kernel, caller: Caller) {
    this.#kernel = kernel;
    this.#caller = caller;
  }

  get(name: SysctlName): number {
    return name === 'tstamp_allow_data'
      ? Number(this.#kernel.sysctl.tstampAllowData)
      : this.#kernel.xfrm.context.sysctl[name];
  }

  set(name: SysctlName, value: number): void {
    const [lowest, highest] = SYSCTL_RANGES[name];
    requirePrivilege(this.#caller, `setting ${name}`);
    if (!Number.isInteger(value) || value < lowest || value > highest)
      throw new SysError('EINVAL', `${name} must be from ${lowest} to ${highest}`);
    if (name === 'tstamp_allow_data') this.#kernel.sysctl.tstampAllowData = value === 1;
    else this.#kernel.xfrm.context.sysctl[name] = value;
  }
}
