import { posix } from 'node:path';
import type { Host } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import type { FileNode } from './node.js';
import { procNet, procSysNet } from './procfs.js';
import { sysClassNet, sysClassPtp } from './sysfs.js';

function phcDevice(host: Host, path: string): FileNode {
  const index = Number(/^\/dev\/ptp(0|[1-9]\d*)$/.exec(path)?.[1]);
  if (!host.phcIndexes().includes(index)) throw new SysError('ENOENT', `host ${host.name} has no ${path}`);
  return { kind: 'device', open: (writable) => host.openPhc(index, writable) };
}

/** The paths that are the host's own. The library asks about everything under `/dev`, `/sys` and `/proc`. */
const MOUNTS: readonly (readonly [RegExp, (host: Host, path: string) => FileNode])[] = [
  [/^\/dev\/ptp[^/]*/, phcDevice],
  [/^\/sys\/class\/net(?=\/|$)/, sysClassNet],
  [/^\/sys\/class\/ptp(?=\/|$)/, sysClassPtp],
  [/^\/proc\/(self\/)?net(?=\/|$)/, procNet],
  [/^\/proc\/sys\/net(?=\/|$)/, procSysNet],
];

/** Undefined for a path that is left to the real machine. */
export function findNode(host: Host, given: string): FileNode | undefined {
  const path = posix.normalize(given);
  for (const [pattern, mount] of MOUNTS) {
    const top = pattern.exec(path)?.[0];
    if (top === undefined) continue;
    let node = mount(host, top);
    for (const name of path.slice(top.length).split('/').filter(Boolean)) {
      const entry = node.kind === 'folder' ? node.entries.get(name) : undefined;
      if (!entry && node.kind === 'folder' && !node.complete && !node.absent?.includes(name))
        throw host.unsupported(`the file ${path}`, 'ENOENT');
      if (!entry) throw new SysError('ENOENT', `host ${host.name} has no ${path}`);
      node = entry;
    }
    return node;
  }
  return undefined;
}
