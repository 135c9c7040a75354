import { type Host, IFF, type InterfaceInfo } from '../../host/api.js';
import { TX_QUEUE_LENGTH } from '../../host/link/device.js';
import { LINK_MODES } from '../../host/link/link-state.js';
import { formatMac } from '../../wire/ethernet.js';
import { broadcastMac } from '../structs/interface.js';
import { type Folder, listing, selection, text } from './node.js';
import { phcFolders } from './sysfs-ptp.js';

/** The bits of an interface's flags that sysfs leaves out, because they follow from its state. */
const VOLATILE_FLAGS = 0x3_0040;
const NO_ERRORS = { rxErrors: 0, txErrors: 0, rxFifoErrors: 0, rxMissedErrors: 0 };
/** Programs look for these to tell what kind of interface it is. */
const OTHER_KINDS = ['wireless', 'phy80211', 'dsa', 'bridge', 'bonding', 'master'];

function interfaceFolder(host: Host, link: InterfaceInfo): Folder {
  const { phcIndex } = host.getTsInfo(link.index);
  const clocks = phcFolders(host, phcIndex < 0 ? [] : [phcIndex]);
  const counters = Object.entries({ ...link.statistics, ...NO_ERRORS }).map(
    ([name, count]) =>
      [name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`), text(() => count)] as const,
  );
  return selection(
    {
      address: text(() => formatMac(link.mac)),
      addr_len: text(() => 6),
      broadcast: text(() => formatMac(broadcastMac(link))),
      carrier: text(() => Number(link.carrier)),
      carrier_changes: text(() => link.carrierChanges),
      dormant: text(() => Number((link.flags & IFF.DORMANT) !== 0)),
      flags: text(
        () => `0x${((link.flags & ~VOLATILE_FLAGS) | (link.promiscuity > 0 ? IFF.PROMISC : 0)).toString(16)}`,
      ),
      ifindex: text(() => link.index),
      iflink: text(() => link.vlan?.parentIndex ?? link.index),
      link_mode: text(() => LINK_MODES.indexOf(link.linkMode)),
      mtu: text(() => link.mtu),
      operstate: text(() => link.operstate.toLowerCase()),
      speed: text(() => (link.speedBps === undefined ? -1 : Math.round(link.speedBps / 1e6))),
      tx_queue_len: text(() => TX_QUEUE_LENGTH),
      type: text(() => link.hardwareType),
      statistics: selection(Object.fromEntries(counters)),
      ...(link.kind === 'ethernet' && { device: selection({ ptp: clocks }) }),
    },
    OTHER_KINDS,
  );
}

export const sysClassNet = (host: Host): Folder =>
  listing(host.interfaces().map((link) => [link.name, interfaceFolder(host, link)]));

export const sysClassPtp = (host: Host): Folder => phcFolders(host, host.phcIndexes());
