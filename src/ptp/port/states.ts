import type { Recommendation } from '../bmca.js';

/** Each at the index that is one less than its number. */
export const PORT_STATES = [
  'INITIALIZING',
  'FAULTY',
  'DISABLED',
  'LISTENING',
  'PRE_MASTER',
  'MASTER',
  'PASSIVE',
  'UNCALIBRATED',
  'SLAVE',
] as const;
export type PortState = (typeof PORT_STATES)[number];

/** `slave` means a master other than the one that the port follows now. */
export type PortEvent =
  Recommendation | 'link-up' | 'link-down' | 'disable' | 'qualified' | 'locked' | 'unlocked';

export const isRunning = (state: PortState): boolean =>
  state !== 'INITIALIZING' && state !== 'FAULTY' && state !== 'DISABLED';
export const isFollowing = (state: PortState): boolean => state === 'UNCALIBRATED' || state === 'SLAVE';

const RECOMMENDED = {
  listen: 'LISTENING',
  grandmaster: 'MASTER',
  master: 'PRE_MASTER',
  passive: 'PASSIVE',
  slave: 'UNCALIBRATED',
} as const;

/** The port state machine: IEEE 1588 clause 9.2.5. */
export function nextState(state: PortState, event: PortEvent): PortState {
  if (state === 'DISABLED') return state;
  switch (event) {
    case 'disable':
      return 'DISABLED';
    case 'link-down':
      return 'FAULTY';
    case 'link-up':
      return isRunning(state) ? state : 'LISTENING';
    case 'locked':
      return isFollowing(state) ? 'SLAVE' : state;
    case 'unlocked':
      return isFollowing(state) ? 'UNCALIBRATED' : state;
    case 'qualified':
      return state === 'PRE_MASTER' ? 'MASTER' : state;
    default:
      if (event === 'master' && state === 'MASTER') return state;
      return isRunning(state) ? RECOMMENDED[event] : state;
  }
}
