/** Best-master selection: IEEE 1588 clause 9.3, and the alternate comparison of ITU-T G.8275. */
import type { AnnounceBody, Grandmaster, PortIdentity, PtpMessage } from '../wire/ptp.js';
import type { Rules } from './presets.js';

export type Announce = PtpMessage<AnnounceBody>;
/** `grandmaster` serves its own time, and `master` passes on what another port follows. */
export type Recommendation = 'listen' | 'grandmaster' | 'master' | 'passive' | 'slave';

/** A source of time, and the path to it. */
export interface Candidate {
  readonly grandmaster: Grandmaster;
  readonly stepsRemoved: number;
  readonly sender: PortIdentity;
  readonly receiver: PortIdentity;
  readonly localPriority: number;
}

/** Negative when `a` is the better, and ±`BY_TOPOLOGY` when only a tie-break sets them apart. */
export type Comparison = (a: Candidate, b: Candidate) => number;
const BY_TOPOLOGY = 0.5;

/** Clocks up to this class never follow another. */
const LAST_MASTER_ONLY_CLASS = 127;

const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

const compareQuality = (a: Grandmaster, b: Grandmaster): number =>
  a.clockClass - b.clockClass ||
  a.clockAccuracy - b.clockAccuracy ||
  a.offsetScaledLogVariance - b.offsetScaledLogVariance ||
  a.priority2 - b.priority2;

function comparePaths(a: Candidate, b: Candidate): number {
  const steps = a.stepsRemoved - b.stepsRemoved;
  if (steps === 0)
    return BY_TOPOLOGY * (compareText(a.sender, b.sender) || compareText(a.receiver, b.receiver));
  // One step further means a neighbour as near as this clock is. The lower identity serves their segment.
  const further = steps > 0 ? a : b;
  return Math.abs(steps) === 1 && further.receiver > further.sender ? BY_TOPOLOGY * steps : steps;
}

export const COMPARISONS: Readonly<Record<Rules['comparison'], Comparison>> = {
  standard(a, b) {
    const byIdentity = compareText(a.grandmaster.identity, b.grandmaster.identity);
    if (byIdentity === 0) return comparePaths(a, b);
    return (
      a.grandmaster.priority1 - b.grandmaster.priority1 ||
      compareQuality(a.grandmaster, b.grandmaster) ||
      byIdentity
    );
  },
  /** Of equally good grandmasters that have a reference, each clock takes the nearest. */
  telecom: (a, b) =>
    compareQuality(a.grandmaster, b.grandmaster) ||
    a.localPriority - b.localPriority ||
    (a.grandmaster.clockClass > LAST_MASTER_ONLY_CLASS &&
      compareText(a.grandmaster.identity, b.grandmaster.identity)) ||
    comparePaths(a, b),
};

/** Whether a clock that may serve should follow the best that its ports hear. */
export const shouldFollow = (compare: Comparison, own: Candidate, best: Candidate): boolean =>
  own.grandmaster.clockClass > LAST_MASTER_ONLY_CLASS && compare(best, own) < 0;

/** The state decision for a port that may serve, given whom its clock follows and the best that the port hears. */
export function recommend(
  compare: Comparison,
  own: Candidate,
  parent: Candidate | undefined,
  heard: Candidate | undefined,
): Recommendation {
  if (!parent) return heard && compare(heard, own) < 0 ? 'passive' : 'grandmaster';
  if (parent === heard) return 'slave';
  return heard && compare(parent, heard) === -BY_TOPOLOGY ? 'passive' : 'master';
}
