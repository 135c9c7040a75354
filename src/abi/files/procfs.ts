import type { Host, InterfaceInfo } from '../../host/api.js';
import { SYSCTL_RANGES, type SysctlName } from '../../host/sysctl.js';
import { countIn } from './attribute-file.js';
import { type FileNode, type Folder, selection, text } from './node.js';

const DEV_HEADER = [
  'Inter-|   Receive                                                |  Transmit',
  ' face |bytes    packets errs drop fifo frame compressed multicast|bytes    packets errs drop fifo colls carrier compressed',
];
const DEV_WIDTHS = [7, 7, 4, 4, 4, 5, 10, 9, 8, 7, 4, 4, 4, 5, 7, 10];

function devLine({ name, statistics }: InterfaceInfo): string {
  const { rxBytes, rxPackets, txBytes, txPackets, txDropped } = statistics;
  const counts = [rxBytes, rxPackets, 0, 0, 0, 0, 0, 0, txBytes, txPackets, 0, txDropped];
  return `${name.padStart(6)}: ${DEV_WIDTHS.map((width, at) => String(counts[at] ?? 0).padStart(width)).join(' ')}`;
}

export const procNet = (host: Host): Folder =>
  selection({
    dev: text(() => [...DEV_HEADER, ...host.interfaces().map(devLine)].join('\n')),
    xfrm_stat: text(() =>
      Object.entries(host.xfrm.counters())
        .map(([name, count]) => `${name.padEnd(24)}\t${count}`)
        .join('\n'),
    ),
  });

/** It hides the real machine's settings, which a program must not change. */
export const procSysNet = (host: Host): Folder => {
  const setting = (name: SysctlName): [string, FileNode] => [
    name,
    text(
      () => host.sysctl.get(name),
      (written) => host.sysctl.set(name, countIn(written)),
    ),
  ];
  return selection({
    core: selection(Object.fromEntries((Object.keys(SYSCTL_RANGES) as SysctlName[]).map(setting))),
  });
};
