// Whatever loads the preload library runs where a leak can do no harm: in a network namespace that holds only
// loopback, and without the right to set the real clock.

const isRoot = process.getuid() === 0;
const WITHOUT_CLOCK = ['setpriv', '--bounding-set', '-sys_time', '--inh-caps', '-sys_time', '--'];

/** The command, in a confinement of its own. It keeps the pid that was spawned. */
export const confined = (command) => [
  ...['unshare', ...(isRoot ? [] : ['--map-root-user']), '--net'],
  ...['sh', '-ec', 'ip link set lo up; exec "$@"', 'confine'],
  ...WITHOUT_CLOCK,
  ...command,
];

/** The command, in the confinement of a running process, whose loopback it shares. */
export const confinedWith = (pid, command) => [
  ...['nsenter', '--target', String(pid), ...(isRoot ? [] : ['--user', '--preserve-credentials']), '--net'],
  ...WITHOUT_CLOCK,
  ...command,
];
