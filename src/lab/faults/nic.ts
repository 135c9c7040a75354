import { fault, NicField, nicOf } from './fault.js';

export const NIC_FAULTS = {
  'tx-timestamp-drop': fault({
    summary: 'Hardware TX stamps are dropped',
    hits: 'each',
    fields: { nic: NicField },
    prepare({ nic: name }, lab) {
      const nic = nicOf(lab, name);
      return {
        target: name,
        start: (run) => nic.txStamps.add((stamp, next) => run.strikes() || next(stamp)),
      };
    },
  }),
};
