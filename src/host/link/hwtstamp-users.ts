import { covers, type HwtstampConfig } from '../../nic/hwtstamp.js';
import type { Nic } from '../../nic/nic.js';
import type { Caller } from '../file.js';
import type { Kernel } from '../kernel.js';

/** What each program last asked of each NIC. */
const requests = new WeakMap<Caller, Map<Nic, HwtstampConfig>>();

const describe = ({ txType, rxFilter }: HwtstampConfig): string => `tx_type ${txType}, rx_filter ${rxFilter}`;

/** Configures a NIC for one program, and raises a finding for each running program that loses stamps by it. */
export function configureFor(
  kernel: Kernel,
  caller: Caller,
  nic: Nic,
  asked: HwtstampConfig,
): HwtstampConfig {
  const before = nic.hwtstamp;
  const applied = nic.stamper.configure(asked);
  requests.set(caller, (requests.get(caller) ?? new Map<Nic, HwtstampConfig>()).set(nic, asked));
  for (const other of kernel.callers) {
    const wanted = other === caller ? undefined : requests.get(other)?.get(nic);
    if (!wanted || !covers(before, wanted) || covers(applied, wanted)) continue;
    const message = `${caller.name} set ${nic.name} to ${describe(applied)}, but ${other.name} had asked for ${describe(wanted)} and is still running.`;
    kernel.raise('config-changed', other, message);
  }
  return applied;
}
