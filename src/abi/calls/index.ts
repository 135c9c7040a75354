import type { Handlers } from '../call.js';
import { GREETING_CALLS } from '../greeting.js';
import { CLOCK_CALLS } from './clocks.js';
import { DESCRIPTOR_CALLS } from './descriptors.js';
import { INTERFACE_CALLS } from './interfaces.js';
import { MAPPING_CALLS } from './mappings.js';
import { MESSAGE_CALLS } from './messages.js';
import { PATH_CALLS } from './paths.js';
import { POLLING_CALLS } from './polling.js';
import { RANDOM_CALLS } from './random.js';
import { SOCKET_CALLS } from './sockets.js';
import { TIMER_CALLS } from './timers.js';

/** A handler's arguments are those of the system call of its name, unless it says otherwise. */
export const HANDLERS: Handlers = {
  ...GREETING_CALLS,
  ...DESCRIPTOR_CALLS,
  ...SOCKET_CALLS,
  ...MESSAGE_CALLS,
  ...MAPPING_CALLS,
  ...POLLING_CALLS,
  ...CLOCK_CALLS,
  ...TIMER_CALLS,
  ...PATH_CALLS,
  ...INTERFACE_CALLS,
  ...RANDOM_CALLS,
  // These two matter only to the scheduler of virtual time.
  turn: () => 0,
  sched_yield: () => 0,
};
