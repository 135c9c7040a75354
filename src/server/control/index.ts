import { CLOCK_OPERATIONS } from './clocks.js';
import { FAULT_OPERATIONS } from './faults.js';
import { FINDING_OPERATIONS } from './findings.js';
import { HOST_OPERATIONS } from './hosts.js';
import { IPSEC_OPERATIONS } from './ipsec.js';
import { LAB_OPERATIONS } from './lab.js';
import { PTP_OPERATIONS } from './ptp.js';
import { TIME_OPERATIONS } from './time.js';

/** The control plane, by WebSocket method name. Each row is a REST route too. */
export const OPERATIONS = {
  ...LAB_OPERATIONS,
  ...TIME_OPERATIONS,
  ...CLOCK_OPERATIONS,
  ...HOST_OPERATIONS,
  ...PTP_OPERATIONS,
  ...FINDING_OPERATIONS,
  ...FAULT_OPERATIONS,
  ...IPSEC_OPERATIONS,
};
