import { SysError } from '../../sim/errno.js';
import type { Handlers } from '../call.js';
import { RandomFile } from '../files/random-file.js';
import { span } from '../structs/msghdr.js';

const GRND = { NONBLOCK: 1, RANDOM: 2, INSECURE: 4 } as const;

export const RANDOM_CALLS: Handlers = {
  getrandom(call) {
    const source = call.int(2) & ~GRND.NONBLOCK;
    if (source !== 0 && source !== GRND.RANDOM && source !== GRND.INSECURE)
      throw new SysError('EINVAL', `unknown flags ${call.int(2)}`);
    const { address, length } = span(call.long(0), call.long(1));
    const bytes = new RandomFile(call.process.program.random).read(length);
    call.write(address, bytes);
    return bytes.length;
  },
};
