export const PTP_FAULTS = {};
