import { SysError } from '../../sim/errno.js';
import type { Call, Handlers } from '../call.js';
import { AttributeFile } from '../files/attribute-file.js';
import { findNode } from '../files/mounts.js';
import { RANDOM_DEVICES, RandomFile } from '../files/random-file.js';
import { RESULT_REAL } from '../protocol.js';
import { cString } from '../structs/basic.js';
import { install, O } from './install.js';

function standIn(call: Call, path: string): string | undefined {
  const { standIns } = call.process.program;
  if (call.host.hasSocketFile(path)) return standIns.socket;
  const node = findNode(call.host, path);
  return node && standIns.place(path, node);
}

/** The lab's own files cannot be removed or given away. */
function refuseChange(call: Call, path: string): number {
  if (findNode(call.host, path)) throw call.host.unsupported(`changing the file ${path}`, 'EPERM');
  return RESULT_REAL;
}

/** Into the buffer at argument `index`, whose size is the next one. */
export function storePath(call: Call, index: number, path: string): number {
  const bytes = cString(path, 'utf8');
  if (bytes.length > call.long(index + 1)) throw new SysError('ENAMETOOLONG', 'the path is too long');
  call.write(call.long(index), bytes);
  return 0;
}

export const PATH_CALLS: Handlers = {
  /** (path, buffer, room): names a real file that stands in for an emulated one. */
  lookup(call) {
    const found = standIn(call, call.string(0));
    return found === undefined ? RESULT_REAL : storePath(call, 1, found);
  },

  /** (path, flags). What is only read is opened through its stand-in. */
  open(call) {
    const [path, flags] = [call.string(0), call.int(1)];
    const { surroundings, random } = call.process.program;
    if (surroundings.lockstep && RANDOM_DEVICES.includes(path))
      return install(call, new RandomFile(random), flags);
    const node = findNode(call.host, path);
    const writes = (flags & O.ACCMODE) !== O.RDONLY;
    if (node?.kind === 'device') return install(call, node.open(writes), flags);
    if (node?.kind !== 'attribute' || !writes) return RESULT_REAL;
    if (!node.write || !call.host.caller.privileged)
      throw new SysError('EACCES', `${path} cannot be written`);
    return install(call, new AttributeFile(node.read, node.write), flags);
  },

  unlink(call) {
    const path = call.string(0);
    if (!call.host.hasSocketFile(path)) return refuseChange(call, path);
    call.host.unlink(path);
    return 0;
  },

  /** (path): `chmod` and `chown`. A host has no users, so anyone may reach its sockets whatever these say. */
  change_attributes(call) {
    const path = call.string(0);
    return call.host.hasSocketFile(path) ? 0 : refuseChange(call, path);
  },
};
