export const IPSEC_METRICS = {};
