import type { OpenFile } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import type { Call } from '../call.js';
import { Description } from '../process.js';

export const O = { ACCMODE: 3, RDONLY: 0, NONBLOCK: 0o4000, CLOEXEC: 0o200_0000 } as const;

/** Gives a new file the placeholder that came with the call, and returns its descriptor. */
export function install(call: Call, file: OpenFile, flags: number): number {
  const [fd, inode] = [call.int(6), call.long(7)];
  const description = new Description(call.process.program, file, inode);
  description.nonblocking = (flags & O.NONBLOCK) !== 0;
  call.process.set(fd, description);
  return fd;
}

export function checkCreationFlags(flags: number): void {
  if (flags & ~(O.NONBLOCK | O.CLOEXEC)) throw new SysError('EINVAL', `unknown flags ${flags}`);
}
