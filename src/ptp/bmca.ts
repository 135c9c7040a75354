/** Best-master selection: IEEE 1588 clause 9.3. */
import type { AnnounceBody, Grandmaster, PtpMessage } from '../wire/ptp.js';

export type Announce = PtpMessage<AnnounceBody>;
export type Recommendation = 'listen' | 'master' | 'passive' | 'slave';

/** Clocks up to this class never follow another. */
const LAST_MASTER_ONLY_CLASS = 127;

const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Negative when `a` is the better. */
export function compareGrandmasters(a: Grandmaster, b: Grandmaster): number {
  return (
    a.priority1 - b.priority1 ||
    a.clockClass - b.clockClass ||
    a.clockAccuracy - b.clockAccuracy ||
    a.offsetScaledLogVariance - b.offsetScaledLogVariance ||
    a.priority2 - b.priority2 ||
    compareText(a.identity, b.identity)
  );
}

/** Negative when `a` is the better: by its grandmaster, or else by the path to it. */
export function compareAnnounces(a: Announce, b: Announce): number {
  if (a.body.grandmaster.identity !== b.body.grandmaster.identity)
    return compareGrandmasters(a.body.grandmaster, b.body.grandmaster);
  return a.body.stepsRemoved - b.body.stepsRemoved || compareText(a.sourcePort, b.sourcePort);
}

/** The state decision for an ordinary clock, given the best that its port hears. */
export function recommend(own: Grandmaster, best: Announce | undefined, slaveOnly: boolean): Recommendation {
  if (slaveOnly) return best ? 'slave' : 'listen';
  if (!best || compareGrandmasters(own, best.body.grandmaster) < 0) return 'master';
  return own.clockClass <= LAST_MASTER_ONLY_CLASS ? 'passive' : 'slave';
}
