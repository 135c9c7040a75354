import { CLOCK_OPERATIONS } from './clocks.js';
import { FAULT_OPERATIONS } from './faults.js';
import { FINDING_OPERATIONS } from './findings.js';
import { HISTORY_OPERATIONS } from './history.js';
import { HOST_OPERATIONS } from './hosts.js';
import { IPSEC_OPERATIONS } from './ipsec.js';
import { LAB_OPERATIONS } from './lab.js';
import { PACKET_OPERATIONS } from './packets.js';
import { PTP_OPERATIONS } from './ptp.js';
import { TIME_OPERATIONS } from './time.js';
import { TOPOLOGY_OPERATIONS } from './topology.js';

/** The control plane, by WebSocket method name. Each row is a REST route too. */
export const OPERATIONS = {
  ...LAB_OPERATIONS,
  ...TIME_OPERATIONS,
  ...CLOCK_OPERATIONS,
  ...HISTORY_OPERATIONS,
  ...HOST_OPERATIONS,
  ...TOPOLOGY_OPERATIONS,
  ...PACKET_OPERATIONS,
  ...PTP_OPERATIONS,
  ...FINDING_OPERATIONS,
  ...FAULT_OPERATIONS,
  ...IPSEC_OPERATIONS,
};
