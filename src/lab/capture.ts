import type { Nic } from '../nic/nic.js';
import { inField, lookUp } from '../sim/input-error.js';
import type { Cancel } from '../sim/signal.js';
import { emitInterface, emitPacket, emitSectionHeader } from '../wire/pcapng.js';
import type { Lab } from './lab.js';

export interface CaptureOptions {
  /** By default all of the lab's. */
  readonly nics?: readonly Nic[];
  /** While this is false, frames are left out, and counted in their interface's next packet. */
  readonly hasRoom?: () => boolean;
}

/** The NICs with these names, each once; all of them when there are no names. */
export function nicsNamed(lab: Lab, names: readonly string[] = []): Nic[] {
  if (names.length === 0) return [...lab.nics.values()];
  return [...new Set(names)].map((name) => inField(['nic'], () => lookUp('NIC', name, lab.nics)));
}

/** Writes a pcapng file of every frame from now on, at the true UTC when its first bit passes each NIC. */
export function captureLab(
  lab: Lab,
  write: (bytes: Buffer) => void,
  { nics = nicsNamed(lab), hasRoom = () => true }: CaptureOptions = {},
): Cancel {
  write(Buffer.concat([emitSectionHeader('phclab'), ...nics.map(({ name }) => emitInterface(name))]));
  const cancels = nics.map((nic, interfaceId) => {
    let dropped = 0;
    return nic.tap.on(({ frame: { bytes }, direction }) => {
      if (!hasRoom()) return void dropped++;
      write(emitPacket({ interfaceId, timeNs: lab.sim.trueUtcNs, direction, bytes, dropped }));
      dropped = 0;
    });
  });
  return () => cancels.forEach((cancel) => cancel());
}
