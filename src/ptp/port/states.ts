import type { Recommendation } from '../bmca.js';

export const PORT_STATES = [
  'INITIALIZING',
  'FAULTY',
  'DISABLED',
  'LISTENING',
  'MASTER',
  'PASSIVE',
  'UNCALIBRATED',
  'SLAVE',
] as const;
export type PortState = (typeof PORT_STATES)[number];

/** `slave` means a master other than the one that the port follows now. */
export type PortEvent = Recommendation | 'link-up' | 'link-down' | 'disable' | 'locked' | 'unlocked';

export const isRunning = (state: PortState): boolean =>
  state !== 'INITIALIZING' && state !== 'FAULTY' && state !== 'DISABLED';
export const isFollowing = (state: PortState): boolean => state === 'UNCALIBRATED' || state === 'SLAVE';

const RECOMMENDED = {
  listen: 'LISTENING',
  master: 'MASTER',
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
    default:
      return isRunning(state) ? RECOMMENDED[event] : state;
  }
}
