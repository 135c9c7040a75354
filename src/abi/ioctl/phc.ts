import type { PhcFile } from '../../host/api.js';
import { struct, words } from '../structs/basic.js';
import { ioc, type Ioctls } from './table.js';

const PTP_CLK_MAGIC = 0x3d;
const CAPS_SIZE = 80;

const getCaps: Ioctls<PhcFile>[number] = (call, arg, phc) =>
  call.write(arg, struct(CAPS_SIZE, words(phc.getCaps().maxAdjPpb)));

/** Most have a second form, nine numbers on. */
export const PHC_IOCTLS: Ioctls<PhcFile> = {
  [ioc('read', PTP_CLK_MAGIC, 1, CAPS_SIZE)]: getCaps,
  [ioc('read', PTP_CLK_MAGIC, 10, CAPS_SIZE)]: getCaps,
};
